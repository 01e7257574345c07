import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Scope } from "../../src/core/auth/scope";
import { db } from "../../src/core/db/client";
import { SYSTEM } from "../../src/core/records/audit";
import { recordStripeProblem } from "../../src/features/billing/stripe/problems";
import { HOUR, MINUTE } from "../../src/shared/time";
import { ADMIN_SECRET } from "../support/client";
import { useClock } from "../support/clock";
import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { refusal, useSmtp } from "../support/mail";
import { maintain } from "../support/maintenance";
import { connectStripe, stripePurchase } from "../support/stripe";

const keyward = useKeyward();
const smtp = useSmtp();
const clock = useClock();
const NAMES = ["database", "file_storage", "stripe_webhook", "mail", "master_key", "maintenance"];

/** The HTTP status, the verdict and the checks that fail, in one line. */
async function seenBy(auth = ADMIN_SECRET) {
  const { status, body } = await keyward.rest("GET /health", undefined, { auth });
  const failing = body.checks.filter((check) => check.status === "fail").map(({ name }) => name);
  return [status, body.status, ...failing].join(" ");
}
const HEALTHY = "200 healthy";

afterEach(() => keyward.ok("updateSettings", { smtpUrl: null }));

test("with nothing optional set up, all is well, and only a credential gets detail", async () => {
  expect((await keyward.rest("GET /health")).body).toEqual({
    status: "healthy",
    checks: NAMES.map((name) => ({ name, status: "pass" })),
  });
  expect((await keyward.ok("health")).checks).toEqual(
    NAMES.map((name) => ({ name, status: "pass", detail: expect.any(String) })),
  );
});

test("maintenance fails when it has never run, is late, or had a failing step", async () => {
  clock.advance(HOUR + MINUTE);
  expect(await seenBy()).toBe("200 degraded maintenance");
  await maintain();
  expect(await seenBy()).toBe(HEALTHY);
  clock.advance(HOUR + MINUTE);
  expect(await seenBy()).toBe("200 degraded maintenance");

  const damaged = db().doc("seatSweeps/damaged");
  await damaged.set({});
  await maintain();
  await damaged.delete();
  expect(await seenBy()).toBe("200 degraded maintenance");
  await maintain();
  expect(await seenBy()).toBe(HEALTHY);
});

test("file_storage fails when nothing can be written, and the public is not told why", async () => {
  const storage = join(keyward.dataDir, "storage");
  rmSync(storage, { recursive: true, force: true });
  writeFileSync(storage, "");
  clock.advance(MINUTE);
  const [operator, { body }] = [await seenBy(), await keyward.rest("GET /health")];
  rmSync(storage);
  expect(operator).toBe("200 degraded file_storage");
  expect(body.checks).toContainEqual({ name: "file_storage", status: "fail" });
  expect(await seenBy()).toBe(HEALTHY);
});

test("mail fails for the operator while the server is unreachable", async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  expect(await seenBy()).toBe(HEALTHY);
  await smtp.stop();
  expect(await seenBy()).toBe("200 degraded mail");
});

test.each([
  [550, "Not your address"],
  [554, "5.2.2 Mailbox full"],
])("mail fails when the sender gets %i %s, before any email is lost to it", async (code, words) => {
  const shop = await keyward.shop();
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  smtp.beforeSender = () => Promise.reject(refusal(code, words));
  expect((await keyward.ok("health")).checks).toContainEqual({
    name: "mail",
    status: "fail",
    detail: `The mail server refused the sender's address. (${code} ${words})`,
  });
  await shop.license();
  expect(await seenBy(await shop.apiKey())).toBe("200 degraded mail");
  smtp.beforeSender = undefined;
  await maintain();
  expect(await seenBy()).toBe(HEALTHY);
});

test("the operator's check delivers nothing", async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  Object.assign(smtp, { beforeSender: jest.fn(), beforeAccepting: jest.fn() });
  expect(await seenBy()).toBe(HEALTHY);
  await smtp.stop();
  expect(smtp.beforeSender).toHaveBeenCalledTimes(1);
  expect(smtp.beforeAccepting).not.toHaveBeenCalled();
});

test("a stuck email fails mail, for the keys that may see it", async () => {
  const [shop, other] = [await keyward.shop(), await keyward.shop()];
  const { productId } = await keyward.shop({}, shop.creatorId);
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  Object.assign(smtp, { refusing: true, refusal: "5.7.1 Relaying denied" });
  await shop.license();
  expect(await seenBy()).toBe("200 degraded mail");
  expect(await seenBy(await shop.apiKey())).toBe("200 degraded mail");
  expect(await seenBy(await shop.apiKey({ productId }))).toBe(HEALTHY);
  expect(await seenBy(await other.apiKey())).toBe(HEALTHY);
  smtp.refusing = false;
  await maintain();
  expect(await seenBy()).toBe(HEALTHY);
});

test.each([
  ["5.1.1 No such user", "pass", "Emails whose address is refused: 1."],
  ["4.1.2 Domain not found", "pass", "Emails whose address is refused: 1."],
  ["5.2.2 Mailbox full", "pass", "Emails whose address is refused: 1."],
  ["No such user here", "pass", "Emails whose address is refused: 1."],
  ["Relay not permitted", "fail", "Emails that wait for another try: 1."],
  ["Sender verify failed", "fail", "Emails that wait for another try: 1."],
  ["5.1.8 Bad sender", "fail", "Emails that wait for another try: 1."],
  ["5.7.1 Relaying denied", "fail", "Emails that wait for another try: 1."],
])("after a %s, mail is a %s, and the email is still retried", async (words, status, detail) => {
  const shop = await keyward.shop();
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  Object.assign(smtp, { refusing: true, refusal: words });
  const { email } = await shop.license();
  expect((await keyward.ok("health")).checks).toContainEqual({ name: "mail", status, detail });
  smtp.refusing = false;
  await maintain();
  expect(smtp.to(email)).toHaveLength(1);
});

test("stripe_webhook fails from an event that failed until the next works, or Stripe is removed", async () => {
  const [shop, other] = [await keyward.shop(), await keyward.shop()];
  const { creatorId } = shop;
  const { send, deliver } = await connectStripe(keyward, creatorId);
  const sale = stripePurchase();
  await keyward.send("POST", `/stripeWebhook?creatorId=${creatorId}`, sale.completed());
  expect(await seenBy()).toBe(HEALTHY);

  await db().doc(`creators/${creatorId}/purchases/${sale.subscriptionId}`).set({ damaged: true });
  expect((await send(sale.updated())).status).toBe(500);
  expect(await seenBy()).toBe("200 degraded stripe_webhook");
  expect(await seenBy(await shop.apiKey())).toBe("200 degraded stripe_webhook");
  expect(await seenBy(await other.apiKey())).toBe(HEALTHY);
  await deliver(stripePurchase().updated());
  expect(await seenBy()).toBe(HEALTHY);

  expect((await send(sale.updated())).status).toBe(500);
  await keyward.ok("updateSettings", { creatorId, stripeWebhookSecret: null });
  expect(await seenBy()).toBe(HEALTHY);
});

const stripeDetail = async (auth = ADMIN_SECRET) =>
  (await keyward.ok("health", {}, { auth })).checks.find(({ name }) => name === "stripe_webhook")
    .detail;

test("stripe_webhook fails while a paid order has no licence, and says why to those who may know", async () => {
  const [shop, other] = [await keyward.shop(), await keyward.shop()];
  const { creatorId, productId } = shop;
  const sibling = await keyward.shop({}, creatorId);
  const { deliver } = await connectStripe(keyward, creatorId);
  const metadata = { productSlug: shop.product.slug, variant: "Mistyped" };
  await deliver(stripePurchase({ mode: "payment", metadata }).completed());
  await deliver(stripePurchase().updated());
  const [{ id: orderId, reason }] = (await keyward.ok("listUnfulfilled", { creatorId })).orders;

  clock.advance(MINUTE);
  expect(await seenBy("")).toBe("200 degraded stripe_webhook");
  expect(await stripeDetail()).toContain(`(creator ${creatorId}): ${reason}`);
  expect(await stripeDetail(await shop.apiKey())).toBe(
    `Paid orders with no licence: 1. The cause: ${reason} Resolve each on the dashboard's overview.`,
  );
  const ofProduct = await stripeDetail(await shop.apiKey({ productId }));
  expect(ofProduct).toContain("Paid orders with no licence: 1.");
  expect(ofProduct).not.toContain(reason);
  expect(await seenBy(await shop.apiKey({ productId: sibling.productId }))).toBe(HEALTHY);
  expect(await seenBy(await other.apiKey())).toBe(HEALTHY);

  await keyward.ok("resolveUnfulfilled", { creatorId, orderId, dismiss: true });
  expect(await seenBy()).toBe(HEALTHY);
});

test("stripe_webhook fails while a problem stands, whose words no product's key is shown", async () => {
  const [shop, other] = [await keyward.shop(), await keyward.shop()];
  const { creatorId, productId } = shop;
  const [scope, ofProduct] = [new Scope(creatorId, SYSTEM), await shop.apiKey({ productId })];
  await recordStripeProblem(scope, "price", "Stripe refused to sell Secret Project.");
  expect(await seenBy()).toBe("200 degraded stripe_webhook");
  expect(await stripeDetail(await shop.apiKey())).toMatch(/Secret Project\. Fix or dismiss/);
  expect([await seenBy(ofProduct), await seenBy(await other.apiKey())]).toEqual([HEALTHY, HEALTHY]);

  await recordStripeProblem(
    scope,
    "key",
    "The key may not sell Secret Project.",
    "stripeSecretKey",
  );
  expect(await seenBy(ofProduct)).toBe("200 degraded stripe_webhook");
  expect(await stripeDetail(ofProduct)).not.toContain("Secret Project");

  await keyward.ok("updateSettings", { creatorId, stripeSecretKey: null });
  await keyward.ok("dismissStripeProblem", { creatorId, problemId: "price" });
  expect(await seenBy()).toBe(HEALTHY);
});

test("master_key fails when the database was made with another", async () => {
  const settings = db().doc("deployment/settings");
  const { masterKeyCheck } = (await settings.get()).data();
  await seenBy();
  await settings.update({ masterKeyCheck: "another" });
  const whileCached = await seenBy();
  clock.advance(MINUTE);
  const afterwards = await seenBy();
  await settings.update({ masterKeyCheck });
  expect([whileCached, afterwards]).toEqual(Array(2).fill("503 unhealthy master_key"));
  expect(await seenBy()).toBe(HEALTHY);
});

describeEmbedded("the public reply", () => {
  test("costs only its rate bucket while it is fresh", async () => {
    clock.advance(MINUTE);
    await seenBy("");
    keyward.firestore.meter.reset();
    await seenBy("");
    expect(keyward.firestore.meter.read()).toMatchObject({ reads: 1, writes: 1 });
  });

  test("says at once that the database takes no writes, and that it is back", async () => {
    expect(await seenBy("")).toBe(HEALTHY);
    failCommits(keyward, () => true);
    expect(await seenBy("")).toBe("503 unhealthy database");
    keyward.firestore.faults.clear();
    expect(await seenBy("")).toBe(HEALTHY);
  });
});
