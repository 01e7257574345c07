import { personOf, spellingsOf } from "../../src/core/crypto/person";
import { keyedHash } from "../../src/core/crypto/secrets";
import { db } from "../../src/core/db/client";
import { openStore } from "../billing/store";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { stored } from "../support/maintenance";
import { outcome } from "../support/outcomes";
import { signedInBy } from "../support/portal";

const keyward = useKeyward();
const smtp = useSmtp();
const UNICODE = "Ann@Bücher.example.com";
const ASCII = "ann@xn--bcher-kva.example.com";

test("only a domain that converts both ways has a second spelling", () => {
  const both = [ASCII, UNICODE.toLowerCase()];
  for (const given of [UNICODE, UNICODE.normalize("NFD"), ASCII.toUpperCase()])
    expect(spellingsOf(given)).toEqual(both);
  for (const single of ["a@1.example", "a@ｅxample.com", "a@xn--.com", "a@xn--a.com", "ü@x.com"])
    expect(spellingsOf(single)).toEqual([single]);
  expect(personOf("a@straße.de")).not.toBe(personOf("a@strasse.de"));
  expect(personOf("a@bucher.de")).not.toBe(personOf("a@bücher.de"));
});

describe.each([
  [UNICODE, ASCII],
  [ASCII, UNICODE],
])("stored the old way for %s, and asked for as %s", (kept, email) => {
  let store, creatorId;
  beforeAll(() => keyward.ok("updateSettings", { smtpUrl: smtp.url }));
  beforeEach(async () => {
    store = await openStore(keyward, {}, { trialEnabled: true, trialDays: 14 });
    creatorId = store.creatorId;
  });

  /** Earlier releases hashed the spelling that they were given. */
  async function age() {
    const person = keyedHash("person", kept.toLowerCase());
    for (const name of ["licenses", "trials"]) {
      const all = db().collection(`creators/${creatorId}/${name}`);
      for (const doc of (await all.where("person", "==", personOf(kept)).get()).docs) {
        await doc.ref.delete();
        await all.doc(doc.id.replace(personOf(kept), person)).set({ ...doc.data(), person });
      }
    }
  }
  async function oldLicense(more = {}) {
    const license = await store.license({ email: kept, ...more });
    await age();
    return license;
  }
  const trial = (address) =>
    keyward.call("requestTrial", { productSlug: store.productSlug, email: address });

  test("she signs in, sees licences of both spellings, and can replace a key", async () => {
    const old = await oldLicense();
    await keyward.ok("requestPortalLink", { creatorId, email }, {});
    const [, token] = /#token=(\w+)/.exec(smtp.messages.at(-1).text);
    const browser = signedInBy(await keyward.call("portalSignIn", { token }));
    await store.license({ email });
    expect((await keyward.ok("getPortal", {}, browser)).licenses).toHaveLength(2);
    expect((await keyward.ok("portalExport", {}, browser)).export.totalRecords).toBe(2);
    await keyward.ok("portalRotateKey", { licenseId: old.id, email }, browser);
    expect((await keyward.ok("getPortal", {}, browser)).licenses).toHaveLength(2);
  });

  test("she is searched for, shown, exported and erased", async () => {
    const { licenseId: id } = (await trial(kept)).body;
    await age();
    for (const search of [email, email.split("@")[1]])
      expect((await store.admin("listLicenses", { search })).licenses).toMatchObject([{ id }]);
    expect((await store.admin("getCustomer", { email })).licenses).toMatchObject([{ id }]);
    const { export: data } = await store.admin("privacyExport", { email });
    expect(data).toMatchObject({ licenses: [{ id }], trials: [{ licenseId: id }] });
    await store.admin("privacyErase", { email });
    expect(await stored(store, "licenses")).toMatchObject([{ erased: true, person: null }]);
    expect(await stored(store, "trials")).toEqual([]);
  });

  test("she gets no second trial, even once the first is deleted or moved", async () => {
    const { licenseId } = (await trial(kept)).body;
    await age();
    await store.admin("deleteLicense", { licenseId });
    expect(outcome(await trial(email))).toBe("409 trial_exists");
    await store.admin("changeCustomerEmail", { email, newEmail: "ann@example.com" });
    expect(outcome(await trial("ann@example.com"))).toBe("409 trial_exists");
  });

  test("she gets no trial of what she owns", async () => {
    await oldLicense();
    expect(outcome(await trial(email))).toBe("409 trial_exists");
  });

  test("her subscription's invoice renews her licence, and issues no other", async () => {
    const { id } = await oldLicense({ expiresAt: new Date().toISOString() });
    const order = store.order("monthly", { email });
    const line = { amount: 4900, period: { start: order.start, end: order.periodEnd(2) } };
    const pricing = { price_details: { price: store.plans.monthly.stripePriceId } };
    await store.deliver(order.payment(2).paid({ lines: { data: [{ ...line, pricing }] } }));
    expect(await stored(store, "licenses")).toMatchObject([
      { id, subscription: { id: order.subscriptionId } },
    ]);
  });
});
