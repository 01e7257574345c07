import { decodeJwt } from "jose";
import { adminOf } from "../api/shapes";
import { useKeyward } from "../support/keyward";
import { mailTo } from "../support/mail";
import { asCustomer } from "../support/portal";

const keyward = useKeyward();
const update = (licenseId, edit) => keyward.ok("updateLicense", { licenseId, ...edit });
const read = async (licenseId) => (await keyward.ok("getLicense", { licenseId })).license;
const values = (count, text) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`name${n}`, text]));
const history = async ({ creatorId }, licenseId) =>
  (await keyward.ok("listAuditEvents", { creatorId, licenseId })).events;

let shop;
beforeAll(async () => (shop = await keyward.shop()));

test("notes reach staff, and nobody else", async () => {
  const { id, key, email, notes } = await shop.license({ notes: "Haggler\nsince May" });
  expect(notes).toBe("Haggler\nsince May");
  await update(id, { notes: "Haggler, still" });
  expect((await read(id)).notes).toBe("Haggler, still");

  const seat = { machineFingerprint: "m", offlineToken: true };
  const activation = (await shop.activate(key, seat)).body;
  const customer = await asCustomer(keyward, shop.creatorId, email);
  const told = {
    activation,
    token: decodeJwt(activation.token),
    validation: (await shop.validate(key, seat)).body,
    portal: await keyward.ok("getPortal", {}, customer),
    portalExport: await keyward.ok("portalExport", {}, customer),
    mail: await mailTo(keyward, email),
    audit: await history(shop, id),
  };
  expect(told.portal.licenses).toHaveLength(1);
  expect(Object.keys(told).filter((to) => JSON.stringify(told[to]).includes("Haggler"))).toEqual(
    [],
  );
});

test("an edit keeps what it does not name, replaces metadata whole, and clears with null", async () => {
  const { id } = await shop.license({ notes: "VIP", metadata: { a: "1", b: "2" } });
  await update(id, { name: "Ann" });
  expect(await read(id)).toMatchObject({ notes: "VIP", metadata: { a: "1", b: "2" } });
  expect((await update(id, { metadata: { b: "" } })).license.metadata).toEqual({ b: "" });
  await update(id, { notes: "", metadata: null });
  const { notes, metadata } = await read(id);
  expect([notes, metadata]).toEqual([null, {}]);
});

test("metadata's names stay as typed in both dialects, in validations and in tokens", async () => {
  const names = "__proto__ ~__proto__ __name__ ~ constructor toJSON crm_id crmId a.b `é/ 7";
  const entries = [...names.split(" "), " spaced "].map((name, n) => [name, ` v${n}`]);
  const rest = await adminOf(keyward, shop);
  const { body: made } = await rest("POST /admin/licenses", {
    product_id: shop.productId,
    customer_email: "ann@example.com",
    metadata: Object.fromEntries(entries),
  });
  const claim = { license_key: made.license_key, product_slug: shop.product.slug };
  const seat = { machineFingerprint: "m", offlineToken: true };
  const activation = (await shop.activate(made.license_key, seat)).body;
  const customer = await asCustomer(keyward, shop.creatorId, "ann@example.com");

  for (const { metadata } of [
    made,
    (await rest(`PUT /admin/licenses/${made.id}`, { notes: "Seen" })).body,
    (await rest("GET /admin/licenses?search=ann@")).body.data[0],
    (await keyward.rest("POST /licenses/validate", { ...claim, site_url: "a.example" })).body,
    await read(made.id),
    activation,
    decodeJwt(activation.token),
    (await keyward.ok("getPortal", {}, customer)).licenses[0],
  ]) {
    expect(Object.entries(metadata).sort()).toEqual(entries.toSorted());
  }
});

test("the limits themselves are allowed", async () => {
  const metadata = { ...values(49, "x"), ["n".repeat(40)]: "v".repeat(500) };
  const notes = "é".repeat(5000);
  expect(await shop.license({ metadata, notes })).toMatchObject({ metadata, notes });
});

test.each([
  [{ metadata: values(51, "x") }, "at most 50 values"],
  [{ metadata: { ["n".repeat(41)]: "x" } }, "names of 1 to 40"],
  [{ metadata: { "": "x" } }, "names of 1 to 40"],
  [{ metadata: { "a\n": "x" } }, "names of 1 to 40"],
  [{ metadata: { plan: "v".repeat(501) } }, 'in "plan"'],
  [{ metadata: { plan: "\ud800" } }, 'in "plan"'],
  [{ metadata: values(10, "é".repeat(500)) }, "at most 8192 bytes"],
  [{ metadata: { seats: 5 } }, "values are text"],
  [{ metadata: ["a"] }, "must be an object"],
  [{ notes: "n".repeat(5001) }, "`notes` must be at most 5000"],
])("bad input %# is refused with its cause, and loses nothing", async (edit, cause) => {
  const kept = { notes: "Kept", metadata: { a: "1" } };
  const { id } = await shop.license(kept);
  await expect(update(id, edit)).rejects.toThrow(JSON.stringify(cause).slice(1, -1));
  expect(await read(id)).toMatchObject(kept);
});

test("an update's audit row names only the fields that changed", async () => {
  const same = { name: "Ann", activationLimit: 3, metadata: { a: "1" }, status: "active" };
  const { id, expiresAt } = await shop.license({ ...same, expiresAt: "2099-01-01" });
  await update(id, { ...same, expiresAt, variant: null, email: "new@example.com" });
  const edits = (await history(shop, id)).filter(({ action }) => action === "license.updated");
  expect(edits.map(({ details }) => details.fields)).toEqual([["email"]]);
});

test("an erased licence takes no notes or metadata, which no erasure could find again", async () => {
  const { id, email } = await shop.license();
  await keyward.ok("privacyErase", { creatorId: shop.creatorId, email });
  for (const edit of [{ notes: "Was Ann" }, { metadata: { was: "Ann" } }]) {
    await expect(update(id, edit)).rejects.toThrow("An erased licence");
  }
});
