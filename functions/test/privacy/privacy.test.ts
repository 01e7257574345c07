import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { asOperator, atOnce, outcome } from "../support/outcomes";
import { emailKeysByDefault } from "../support/shop";
import { fillSeats, isSweep, site, storedSeats } from "../support/seats";

const keyward = useKeyward();
emailKeysByDefault();
const ANN = { email: "Ann.Quill@Example.com", name: "Ann Quillfeather", activationLimit: null };
const email = "ann.quill@example.com";

let shop, sibling, creatorId, first, second;
beforeEach(async () => {
  shop = await keyward.shop();
  creatorId = shop.creatorId;
  sibling = await keyward.shop({ name: "Theme" }, creatorId);
  first = await shop.license(ANN);
  second = await sibling.license({ ...ANN, email: email.toUpperCase(), status: "suspended" });
  await shop.activate(first.key, { siteUrl: "quill.example.org", serverFingerprint: "quill-1" });
  await shop.activate(first.key, { machineFingerprint: "quill-2", hostname: "quill-laptop" });
});

const exported = async (input = { creatorId, email }, options?) =>
  (await keyward.ok("privacyExport", input, options)).export;
const erase = () => keyward.call("privacyErase", { creatorId, email }, asOperator);

test("an export holds the person's licences and seats, in any letter case, and no key", async () => {
  await shop.license({ email: "ann.quill@example.com.au" });
  await (await keyward.shop()).license(ANN);
  const data = await exported();
  expect(data.totalRecords).toBe(2);
  expect(data.licenses.toSorted((a, b) => b.activations - a.activations)).toMatchObject([
    { id: first.id, product: "Plugin", status: "active", activations: 2, name: ANN.name },
    { id: second.id, product: "Theme", status: "suspended", activations: 0 },
  ]);
  expect(JSON.stringify(data)).toMatch(/quill\.example\.org/);
  expect(JSON.stringify(data)).toMatch(/quill-laptop/);
  expect(JSON.stringify(data)).not.toContain(first.key);
});

test("erasure leaves no trace of the person, and touches nobody else", async () => {
  const bob = await shop.license();
  await shop.activate(bob.key);
  const elsewhere = await keyward.shop();
  const kept = await elsewhere.license(ANN);

  expect((await erase()).body).toMatchObject({
    erased: true,
    recordsAffected: { licenses: 2, activations: 2 },
  });
  const own = Object.entries(await keyward.dump()).filter(([path]) => path.includes(creatorId));
  expect(JSON.stringify(own)).toContain(bob.email);
  expect(JSON.stringify(own)).not.toMatch(/quill/i);
  expect((await exported()).licenses).toEqual([]);
  expect((await shop.validate(bob.key)).body.alreadyActivated).toBe(true);
  expect((await elsewhere.validate(kept.key)).body.valid).toBe(true);
  expect((await erase()).body.recordsAffected).toEqual({ licenses: 0, activations: 0 });
});

test("an erased licence is cancelled and nameless for good", async () => {
  await erase();
  const licenseId = first.id;
  for (const edit of [{ status: "active" }, { email }, { name: "Ann" }]) {
    const reply = await keyward.call("updateLicense", { licenseId, ...edit }, asOperator);
    expect(outcome(reply)).toBe("409 invalid_status_change");
  }
  const { license } = await keyward.ok("updateLicense", { licenseId, expiresAt: "2999-01-01" });
  expect(license).toMatchObject({ status: "cancelled", email: null, name: null });
  expect(outcome(await shop.activate(first.key))).toBe("403 license_cancelled");
});

test("a product-scoped key exports and erases within its product", async () => {
  const auth = await shop.apiKey({ productId: sibling.productId });
  expect((await exported({ email }, { auth })).licenses).toMatchObject([{ id: second.id }]);
  const { recordsAffected } = await keyward.ok("privacyErase", { email }, { auth });
  expect(recordsAffected).toEqual({ licenses: 1, activations: 0 });
  expect((await exported()).licenses).toMatchObject([{ id: first.id, activations: 2 }]);
});

test("a licence that was given to someone else is theirs", async () => {
  await keyward.ok("updateLicense", { licenseId: first.id, email: "bob@example.com" });
  expect((await erase()).body.recordsAffected.licenses).toBe(1);
  expect((await exported({ creatorId, email: "bob@example.com" })).totalRecords).toBe(1);
});

test("no activation that races an erasure outlives it", async () => {
  const [{ body }] = await Promise.all([
    erase(),
    atOnce(5, (n) => shop.activate(first.key, site(n))),
  ]);
  expect(body.recordsAffected.licenses).toBe(2);
  expect(await storedSeats(shop)).toBe(0);
});

describeEmbedded("with more seats than one commit deletes", () => {
  test("erasure reports success only once every seat is gone", async () => {
    await fillSeats(shop, first.id, 420);
    failCommits(keyward, isSweep);
    expect(outcome(await erase())).toBe("503 service_unavailable");
    keyward.firestore.faults.clear();
    expect(outcome(await erase())).toBe("200");
    expect(await storedSeats(shop)).toBe(0);
  });
});
