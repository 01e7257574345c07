import { personOf } from "../../src/core/crypto/person";
import { unseal } from "../../src/core/crypto/secrets";
import { openStore } from "../billing/store";
import { failCommits, writesTo } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { maintain, stored } from "../support/maintenance";
import { asOperator, outcome } from "../support/outcomes";
import { signedInBy } from "../support/portal";
import { unique } from "../support/shop";

const keyward = useKeyward();
const smtp = useSmtp();

let store, email, newEmail;
beforeAll(() => keyward.ok("updateSettings", { smtpUrl: smtp.url }));
beforeEach(async () => {
  store = await openStore(keyward, {}, { trialEnabled: true, trialDays: 14 });
  [email, newEmail] = ["old", "new"].map((age) => `${unique(age)}@example.com`);
});

const move = (input = {}) =>
  keyward.call(
    "changeCustomerEmail",
    { creatorId: store.creatorId, email, newEmail, ...input },
    asOperator,
  );
const addresses = async () => (await stored(store, "licenses")).map((license) => license.email);
const trial = (address) =>
  keyward.call("requestTrial", { productSlug: store.productSlug, email: address });
const mistyped = () =>
  store.order("lifetime", { email, metadata: { productSlug: store.productSlug, variant: "Lif" } });

async function link(licenseId) {
  await store.admin("sendPortalLink", { licenseId });
  return /#token=(\w+)/.exec(smtp.messages.at(-1).text)[1];
}

/** The collections in which a path, field or sealed value has this text. */
async function holding(text) {
  const opened = (name, value) => (/^sealed(Reason)?$/.test(name) && value ? unseal(value) : value);
  return Object.entries(await keyward.dump())
    .filter((entry) => JSON.stringify(entry, opened).includes(text))
    .map(([path]) => path.split("/").at(-2));
}

/** A renewal's invoice that names its prices, as one for an unknown subscription must. */
function renewal(order, ...plans) {
  const period = { start: order.periodEnd(1), end: order.periodEnd(2) };
  const data = plans.map(({ stripePriceId: price }) => ({
    amount: 4900,
    period,
    pricing: { price_details: { price } },
  }));
  return order.payment(2).paid({ lines: { data } });
}

test("everything moves, the old address is shut out, and the key goes on working", async () => {
  const { licenseId, licenseKey } = (await trial(email)).body;
  await store.activate(licenseKey);
  await store.activate(licenseKey, { siteUrl: "https://one-too-many.example.org" });
  const browser = signedInBy(await keyward.call("portalSignIn", { token: await link(licenseId) }));
  const token = await link(licenseId);
  smtp.refusing = true;
  await store.admin("sendPortalLink", { licenseId });
  const bought = store.order("lifetime", { email });
  await store.deliver(bought.completed(), mistyped().completed());
  smtp.refusing = false;

  expect((await move()).body).toMatchObject({ licenses: 2, done: true });
  expect(await holding(email)).toEqual([]);
  expect(await holding(personOf(email))).toEqual(["formerAddresses", "formerAddresses"]);
  expect((await store.admin("privacyExport", { email: newEmail })).export).toMatchObject({
    totalRecords: 2,
    trials: [{ licenseId }],
    unfulfilledOrders: [{ email: newEmail }],
    queuedEmails: [{ template: "license_created" }],
  });
  expect((await keyward.call("getPortal", {}, browser)).status).toBe(401);
  expect(outcome(await keyward.call("portalSignIn", { token }))).toMatch(/invalid_token/);
  expect((await store.validate(licenseKey)).body.valid).toBe(true);

  await maintain();
  const claim = { creatorId: store.creatorId, sessionId: bought.sessionId };
  const [claimed] = (await keyward.ok("claimPurchase", claim, {})).licenses;
  expect(smtp.to(newEmail)).toMatchObject([{ text: expect.stringContaining(claimed.licenseKey) }]);

  const log = await stored(store, "auditEvents");
  expect(log.filter(({ action }) => action === "customer.email_changed")).toHaveLength(1);
  expect(JSON.stringify(log)).not.toMatch(new RegExp(`${email}|${newEmail}`));
  expect((await move()).body).toMatchObject({ licenses: 0, done: true });
  expect(await stored(store, "auditEvents")).toHaveLength(log.length);

  await store.admin("privacyErase", { email: newEmail });
  expect(await holding(personOf(email))).toEqual([]);
});

test("two customers merge, though both have had a trial", async () => {
  await trial(email);
  const { licenseId } = (await trial(newEmail)).body;
  await move();
  expect(await addresses()).toEqual([newEmail, newEmail]);
  expect(await stored(store, "trials")).toMatchObject([{ licenseId }]);
});

test("the same address in another spelling is refused", async () => {
  expect(outcome(await move({ newEmail: email.toUpperCase() }))).toBe("400 invalid_params");
});

test("a product's key moves only that product's, and no other creator's", async () => {
  const theme = await keyward.shop({}, store.creatorId);
  const elsewhere = await keyward.shop();
  for (const shop of [store, theme, elsewhere]) await shop.license({ email });
  const auth = await store.apiKey({ productId: theme.productId });
  await keyward.ok("changeCustomerEmail", { email, newEmail }, { auth });
  const { licenses } = await store.admin("getCustomer", { email: newEmail });
  expect(licenses).toMatchObject([{ productId: theme.productId }]);
  expect(await stored(elsewhere, "licenses")).toMatchObject([{ email }]);
});

describe("Stripe, which still has the old address", () => {
  test("renews a subscription, and adds a product to it, at the new one", async () => {
    const theme = await keyward.shop({}, store.creatorId);
    const addOn = await theme.variant({ interval: "month", stripePriceId: "price_addon" });
    const order = store.order("monthly", { email });
    await store.deliver(order.completed(), order.payment().paid());
    await move();
    await store.deliver(
      order.completed(),
      renewal(order, store.plans.monthly, addOn),
      order.updated(),
    );
    expect(await addresses()).toEqual([newEmail, newEmail]);
  });

  test("renews a licence that only its address linked to the subscription", async () => {
    const { id } = await store.license({ email, expiresAt: new Date().toISOString() });
    await move();
    const order = store.order("monthly", { email });
    await store.deliver(renewal(order, store.plans.monthly));
    expect(await stored(store, "licenses")).toMatchObject([
      { id, email: newEmail, subscription: { id: order.subscriptionId } },
    ]);
  });

  test("fulfils a waiting order at the new one, when its event is sent again", async () => {
    const order = mistyped();
    await store.deliver(order.completed());
    await move();
    await store.deliver(order.completed());
    await store.variant({ name: "Lif" });
    await store.deliver(order.completed());
    expect(await addresses()).toEqual([newEmail]);
  });

  test("sells afresh to the old one, which may be someone else's", async () => {
    await store.license({ email });
    await move();
    await store.deliver(store.order("lifetime", { email }).completed());
    expect((await addresses()).sort()).toEqual([newEmail, email]);
  });
});

describeEmbedded("a change that stops part-way", () => {
  test("for a failure is finished by sending it again", async () => {
    await trial(email);
    await store.license({ email });
    failCommits(keyward, writesTo("trials"));
    expect(outcome(await move())).toBe("503 outcome_unknown");
    keyward.firestore.faults.clear();
    expect(await addresses()).toEqual([newEmail, newEmail]);
    expect((await move()).body).toMatchObject({ licenses: 0, done: true });
    expect(await stored(store, "trials")).toMatchObject([{ person: personOf(newEmail) }]);
  });

  test("at its limit says so", async () => {
    const rows = Array.from({ length: 26 }, () => `${unique("KEY")},${email}`);
    const csv = ["license_key,email", ...rows].join("\n");
    await store.admin("importLicenses", { productId: store.productId, csv });
    expect((await move()).body).toMatchObject({ licenses: 25, done: false });
    expect((await move()).body).toMatchObject({ licenses: 1, done: true });
  });
});

test("a key that is on its way to the old address, and fails there, goes to the new one", async () => {
  smtp.beforeAccepting = async () => {
    smtp.beforeAccepting = undefined;
    await move();
    smtp.hangUp();
  };
  const { key } = await store.license({ email });
  await maintain();
  expect(smtp.to(newEmail).map(({ text }) => text)).toEqual([expect.stringContaining(key)]);
});
