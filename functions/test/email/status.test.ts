import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { asOperator } from "../support/outcomes";
import { unique } from "../support/shop";

const keyward = useKeyward();
const smtp = useSmtp();

let shop;
beforeEach(async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  shop = await keyward.shop({ trialEnabled: true, trialDays: 14 });
});

const address = () => `${unique("ann")}@example.com`;
const order = (more) => ({ productId: shop.productId, email: address(), ...more });
const once = () => ({ ...asOperator, headers: { "Idempotency-Key": unique("key") } });

test.each([
  ["sent", () => {}],
  ["waiting", () => smtp.stop()],
  ["not_set_up", () => keyward.ok("updateSettings", { smtpUrl: null })],
])("a new licence, a trial, a rotation and a replay of each say %s", async (status, arrange) => {
  await arrange();
  const { id } = await shop.license();
  for (const [name, input] of [
    ["createLicense", order()],
    ["requestTrial", { productSlug: shop.product.slug, email: address() }],
    ["rotateKey", { licenseId: id }],
  ]) {
    const options = once();
    const first = await keyward.ok(name, input, options);
    expect(first.emailStatus).toBe(status);
    expect(await keyward.ok(name, input, options)).toEqual(first);
  }
});

test("a licence with no holder says no_address, and an email that was not asked for null", async () => {
  const { license, emailStatus } = await keyward.ok("createLicense", order({ sendEmail: false }));
  expect(emailStatus).toBeNull();
  const { docs } = await db().collection(`creators/${shop.creatorId}/licenses`).get();
  await docs[0].ref.update({ email: null });
  expect(await keyward.ok("rotateKey", { licenseId: license.id })).toMatchObject({
    emailSent: false,
    emailStatus: "no_address",
  });
});

test("a replay after a crash in mid-send does not claim an email that did not go", async () => {
  const [input, options] = [order(), once()];
  let receipt;
  smtp.beforeAccepting = async () => {
    [receipt] = (
      await db().collection("receipts").where("creatorId", "==", shop.creatorId).get()
    ).docs;
    throw new Error("Full");
  };
  await keyward.ok("createLicense", input, options);
  await receipt.ref.set({ ...receipt.data(), busyUntil: 0 });
  expect(await keyward.ok("createLicense", input, options)).toMatchObject({
    emailSent: false,
    emailStatus: "waiting",
  });
});
