import { freshAddress } from "../support/client";
import { atOnce, outcome, tally } from "../support/outcomes";
import { metered, RENDERS } from "../usage/metered";
import { useCluster } from "./cluster";
import { licensed, raceForSeats } from "./seat-race";

const { keyward, servers, either } = useCluster();

test("200 machines race for 5 seats", () => raceForSeats({ keyward, either }, 5, "standard"));

test("120 calls on two instances race for 100 units, three at a time", async () => {
  const { report, used, rows } = await metered(keyward, [{ ...RENDERS, limit: 100 }]);
  const replies = await atOnce(120, (n) => either(n).call("recordUsage", { ...report, amount: 3 }));
  expect(tally(replies)).toEqual({ 200: 33, "403 usage_limit_reached": 87 });
  const counts = replies.flatMap(({ body }) => body.used ?? []).sort((a, b) => a - b);
  expect(counts).toEqual(Array.from({ length: 33 }, (_, n) => 3 * (n + 1)));
  expect(await used()).toBe(99);
  expect(await rows("usage.")).toHaveLength(1);
});

test("two servers together admit no more than one bucket holds", async () => {
  const { request } = await licensed(keyward);
  const address = freshAddress();
  const started = Date.now();
  const counts = tally(
    await atOnce(200, (n) => either(n).call("validateLicense", request, { address })),
  );
  const refilled = Math.floor((Date.now() - started) / 2000);
  expect(Object.keys(counts).sort()).toEqual(["200", "429 rate_limit_exceeded"]);
  expect(counts[200]).toBeGreaterThanOrEqual(30);
  expect(counts[200]).toBeLessThanOrEqual(30 + refilled);
});

test("a key that is rotated or revoked on one server fails on the other's next request", async () => {
  const shop = await keyward.shop();
  const [{ id, key }, auth] = [await shop.license(), await shop.apiKey()];
  const request = { licenseKey: key, productSlug: shop.product.slug, siteUrl: "example.com" };
  const ask = async () => [
    outcome(await servers[1].call("validateLicense", request)),
    outcome(await servers[1].call("listProducts", {}, { auth })),
  ];
  expect(await ask()).toEqual(["200", "200"]);
  await servers[0].ok("rotateKey", { licenseId: id });
  await servers[0].ok("revokeApiKey", { apiKeyToRevoke: auth });
  expect(await ask()).toEqual(["404 license_not_found", "401 unauthorized"]);
});

test("one Idempotency-Key, sent to both servers at once, makes one licence", async () => {
  const { productId } = await keyward.shop();
  const options = { auth: servers[0].adminSecret, headers: { "idempotency-key": "order-1" } };
  const replies = await atOnce(8, (n) =>
    either(n).ok("createLicense", { productId, email: "ann@example.com" }, options),
  );
  expect([
    new Set(replies.map(({ licenseKey }) => licenseKey)).size,
    (await keyward.ok("listLicenses", { productId })).total,
  ]).toEqual([1, 1]);
});
