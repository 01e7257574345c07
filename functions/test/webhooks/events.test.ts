import { signedHeaders } from "../../src/core/outbox/webhooks/sender";
import { DAY } from "../../src/shared/time";
import { openStore } from "../billing/store";
import { ADMIN_SECRET } from "../support/client";
import { useClock } from "../support/clock";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { maintain, stored } from "../support/maintenance";
import { useReceivers } from "./receiver";

const keyward = useKeyward();
const listen = useReceivers(keyward);
const clock = useClock();
const auth = ADMIN_SECRET;

test("a signature matches the reference library's for a fixed message", () => {
  const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;
  expect(signedHeaders([secret], "msg_1", '{"type":"license.created"}', 1_800_000_000_999)).toEqual(
    {
      "webhook-id": "msg_1",
      "webhook-timestamp": "1800000000",
      "webhook-signature": "v1,7CIUWrUN5qrMHuylvBkzWBcepMFAo5v8XmRFOueJyOE=",
    },
  );
});

test("an event is its audit row, signed, and arrives with no maintenance", async () => {
  const shop = await keyward.shop();
  const { creatorId, productId } = shop;
  const hook = await listen(shop);
  const { id: licenseId } = await shop.license();
  await hook.tried();

  const [row] = (await keyward.ok("listAuditEvents", { licenseId })).events;
  const { actor, details } = row;
  const data = { eventId: row.id, creatorId, productId, licenseId, actor, details };
  const event = { type: "license.created", timestamp: row.createdAt, data };
  expect(hook.events()).toEqual([event]);
  const [{ headers }] = hook.requests;
  expect(headers["content-type"]).toBe("application/json");
  expect(await hook.deliveries()).toMatchObject([
    { event, messageId: headers["webhook-id"], status: "delivered", attempts: 1, httpStatus: 204 },
  ]);
  expect(() => hook.events(`whsec_${Buffer.alloc(32).toString("base64")}`)).toThrow(/signature/);
  const [kept] = await stored(shop, "webhookDeliveries");
  expect(Math.round((kept.deleteAt.toMillis() - Date.now()) / DAY)).toBe(30);
});

test("an endpoint hears only its types, its product and its creator", async () => {
  const shop = await keyward.shop();
  const sibling = await keyward.shop({}, shop.creatorId);
  const key = { auth: await shop.apiKey({ productId: shop.productId }) };
  const hooks = [
    await listen(shop, { events: ["license.activated"] }),
    await listen(shop, { productId: sibling.productId }),
    await listen(shop, {}, key),
    await listen(await keyward.shop()),
  ];
  await shop.activate((await shop.license()).key);
  await keyward.ok("updateSettings", { creatorId: shop.creatorId, graceDays: 2 });
  await sibling.variant();
  for (const hook of hooks) await hook.tried();
  expect(hooks.map((hook) => hook.types().sort())).toEqual([
    ["license.activated"],
    ["variant.created"],
    ["license.activated", "license.created"],
    [],
  ]);

  const { webhooks } = await keyward.ok("listWebhooks", {}, key);
  expect(webhooks).toMatchObject([{ id: hooks[2].id, productId: shop.productId }]);
  const deliveries = (webhookId) => keyward.call("listWebhookDeliveries", { webhookId }, key);
  expect((await deliveries(hooks[0].id)).status).toBe(403);
  const [{ id: deliveryId }] = await hooks[1].deliveries();
  const stolen = await keyward.call("resendWebhook", { webhookId: hooks[2].id, deliveryId }, key);
  expect(stolen.body.code).toBe("delivery_not_found");
});

test("nothing of a person is sent or kept, and their erasure is delivered", async () => {
  const shop = await keyward.shop();
  const { creatorId } = shop;
  const hook = await listen(shop, { status: 500 });
  const email = "ann.quill@example.com";
  const { id, key } = await shop.license({ email, name: "Ann Quill", notes: "Ms Quill rang." });
  await shop.activate(key, { siteUrl: "https://quill.example.org" });
  await keyward.ok("updateLicense", { licenseId: id, metadata: { quill: "Quill & Co" } });
  await keyward.ok("privacyErase", { creatorId, email });
  await hook.tried();
  hook.answer(204);
  clock.advance(DAY);
  await maintain();

  const erased = (await hook.deliveries()).find(({ type }) => type === "license.erased");
  expect(erased).toMatchObject({ status: "delivered", event: { data: { licenseId: id } } });
  const all = JSON.stringify([hook.requests, await stored(shop, "webhookDeliveries")]);
  expect(all).not.toMatch(new RegExp(`quill|${key}`, "i"));
});

test("no event names a Checkout Session, whose id lets anyone claim the key", async () => {
  const store = await openStore(keyward);
  const hook = await listen(store);
  const metadata = { productSlug: store.productSlug, variant: "Mistyped" };
  const order = store.order("lifetime", { metadata });
  await store.deliver(order.completed());
  const goods = { productId: store.productId, variant: "lifetime" };
  await store.admin("resolveUnfulfilled", { orderId: order.sessionId, ...goods });
  await hook.tried();
  expect(hook.types()).toEqual(
    expect.arrayContaining(["stripe.variant_unknown", "order.resolved"]),
  );
  expect(JSON.stringify(hook.events())).not.toContain(order.sessionId);
});

test("neither the secret nor the URL is stored in the clear, and a retry gives the same secret", async () => {
  const shop = await keyward.shop();
  const options = { auth, headers: { "idempotency-key": "once" } };
  const { url, secret, id } = await listen(shop, {}, options);
  const again = await keyward.ok("createWebhook", { creatorId: shop.creatorId, url }, options);
  expect(again).toMatchObject({ secret, webhook: { id, url } });
  const dump = JSON.stringify(await keyward.dump());
  for (const text of [secret.slice(6), "token-in-url"]) expect(dump).not.toContain(text);
});

test("after a rotation both secrets sign for a day, and then only the new one", async () => {
  const shop = await keyward.shop();
  const hook = await listen(shop);
  const { secret, webhook } = await hook.update({ rotateSecret: true });
  expect(webhook.oldSecretUntil).not.toBeNull();
  await shop.license();
  await hook.tried();
  expect([hook.events(), hook.events(secret)]).toMatchObject([[{}], [{}]]);

  clock.advance(DAY);
  hook.requests.length = 0;
  await shop.license();
  await hook.tried();
  expect(hook.events(secret)).toHaveLength(1);
  expect(() => hook.events()).toThrow(/signature/);
  expect(await hook.listed()).toMatchObject({ oldSecretUntil: null });
});

test("a change to an endpoint holds from the next event", async () => {
  const shop = await keyward.shop();
  const hook = await listen(shop);
  await hook.update({ enabled: false });
  await shop.license();
  await hook.update({ enabled: true, events: ["variant.created"] });
  await shop.license();
  await shop.variant();
  await hook.tried();
  await hook.remove();
  await shop.variant({ name: "Agency" });
  expect(hook.types()).toEqual(["variant.created"]);
  expect(await stored(shop, "webhookDeliveries")).toHaveLength(1);
});

test("revoking a key turns off the endpoints that it set up, until someone turns them on", async () => {
  const shop = await keyward.shop();
  const apiKey = await shop.apiKey();
  const [made, redirected] = [await listen(shop, {}, { auth: apiKey }), await listen(shop)];
  const other = await listen(shop, {}, { auth: apiKey });
  await other.update({ enabled: true });
  const moved = { webhookId: redirected.id, url: `${redirected.url}/theirs` };
  await keyward.ok("updateWebhook", moved, { auth: apiKey });
  await keyward.ok("revokeApiKey", { apiKeyToRevoke: apiKey });
  await other.tried();

  expect([made.types(), redirected.types(), other.types()]).toEqual([[], [], ["api_key.revoked"]]);
  for (const hook of [made, redirected])
    expect(await hook.listed()).toMatchObject({ enabled: false, disabledReason: "key_revoked" });
  await made.update({ enabled: true });
  await shop.license();
  await made.tried();
  expect(made.types()).toEqual(["license.created"]);
});

test("a product's endpoint hears of its deletion, and never widens to other products", async () => {
  const shop = await keyward.shop();
  const { productId, creatorId } = shop;
  const hook = await listen(shop, { productId });
  await keyward.ok("deleteProduct", { productId });
  await keyward.shop({ slug: shop.product.slug }, creatorId);
  await hook.tried();
  expect(hook.types()).toEqual(["product.deleted"]);
  expect(await hook.remove()).toMatchObject({ deleted: true });
});

test("bad input is refused with its cause, and ten endpoints is the limit even in a race", async () => {
  const { creatorId } = await keyward.shop();
  const url = `${keyward.url}/unused`;
  const create = (more) => keyward.call("createWebhook", { creatorId, url, ...more }, { auth });
  expect((await create({ url: "nonsense" })).body.error).toMatch(/complete/);
  expect((await create({ events: ["license.made"] })).body.error).toMatch(/type of event/);
  expect((await create({ events: [] })).status).toBe(400);
  const replies = await Promise.all(Array.from({ length: 11 }, () => create()));
  const refused = replies.filter(({ status }) => status !== 200);
  expect(refused).toMatchObject([{ status: 409, body: { code: "limit_reached" } }]);
  expect((await keyward.ok("listWebhooks", { creatorId })).webhooks).toHaveLength(10);
});

describeEmbedded("when commits fail", () => {
  test.each(["fail", "abort", "lose-reply"])("%s: each change is one event", async (fault) => {
    const shop = await keyward.shop();
    const hook = await listen(shop);
    let left = 2;
    const isChange = (paths) => paths.some((path) => path.includes("/auditEvents/"));
    keyward.firestore.faults.set({
      commit: (paths) => (isChange(paths) && left-- > 0 ? fault : "ok"),
    });
    const ids = [(await shop.license()).id, (await shop.license()).id];
    await hook.tried();
    expect(left).toBeLessThanOrEqual(0);
    expect(hook.events().map(({ data }) => data.licenseId)).toEqual(ids);
    expect(await hook.deliveries()).toHaveLength(2);
  });
});
