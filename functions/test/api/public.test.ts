import { ADMIN_SECRET } from "../support/client";
import { endFaults, startOutage } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { expectFunctionError, expectRestError } from "./shapes";

const keyward = useKeyward({ LOG_LEVEL: "NONE" });

const tier = { label: "Studio", features: ["bulk_export", "darkMode"] };
const expires = "2099-05-20T00:00:00Z";
let shop, license, claim;

beforeEach(async () => {
  shop = await keyward.shop({ currentVersion: "4.0.2" });
  await shop.variant({ name: tier.label, features: tier.features, activationLimit: 2 });
  license = await shop.license({ variant: tier.label, expiresAt: expires });
  const site_url = "https://example.com";
  claim = { license_key: license.key, product_slug: shop.product.slug, site_url };
});

const post = (action, more = {}) => keyward.rest(`POST /licenses/${action}`, { ...claim, ...more });

test("a site activates, validates and deactivates over REST", async () => {
  const seats = { status: "active", activation_limit: 2, activation_count: 1 };
  const fingerprint = { server_fingerprint: "c0ffee" };
  expect(await post("activate", fingerprint)).toMatchObject({
    status: 200,
    body: { activated: true, ...seats },
  });
  expect(await post("validate", fingerprint)).toMatchObject({
    status: 200,
    body: {
      valid: true,
      ...seats,
      expires,
      already_activated: true,
      product_version: "4.0.2",
      is_trial: false,
      trial_ends: null,
      tier,
    },
  });
  expect(await post("deactivate")).toMatchObject({
    status: 200,
    body: { deactivated: true, ...seats, activation_count: 0 },
  });
});

test("the function API says the same in camelCase", async () => {
  expect((await shop.validate(license.key)).body).toMatchObject({
    success: true,
    valid: true,
    code: null,
    status: "active",
    expiresAt: expires,
    activationLimit: 2,
    activationCount: 0,
    alreadyActivated: false,
    productVersion: "4.0.2",
    isTrial: false,
    trialEnds: null,
    tier,
  });
  expectFunctionError(await shop.validate("2222-3333-4444-5555"), 404, "license_not_found");
});

test("a machine is one seat in both dialects", async () => {
  await post("activate", { site_url: undefined, machine_fingerprint: "m1", hostname: "desk" });
  const { body } = await shop.validate(license.key, { machineFingerprint: "m1" });
  expect(body).toMatchObject({ alreadyActivated: true, activationCount: 1 });
});

test("a licence that does not work is a 200 to validate and a 403 to activate", async () => {
  await keyward.ok("updateLicense", { licenseId: license.id, status: "suspended" });
  expect(await post("validate")).toMatchObject({
    status: 200,
    body: { valid: false, status: "suspended", code: "license_suspended" },
  });
  expectRestError(await post("activate"), 403, "license_suspended");
});

test.each(["validate", "activate", "deactivate"])("%s names what is missing", async (action) => {
  const noLicence = "No licence was found matching the provided key.";
  expectRestError(await post(action, { license_key: "x_1" }), 404, "license_not_found", noLicence);
  expectRestError(await post(action, { product_slug: "nothing" }), 404, "product_not_found");
  for (const field of Object.keys(claim)) {
    const reply = await post(action, { [field]: undefined });
    expectRestError(reply, 400, "invalid_params", expect.stringContaining(`\`${field}\``));
  }
});

test("fields that a client adds of its own are ignored", async () => {
  expect((await post("activate", { wp_version: "6.8" })).status).toBe(200);
});

test("health lists its checks, and tells only the operator the address it saw", async () => {
  const address = "203.0.113.7";
  const ask = (auth?) => keyward.rest("GET /health", undefined, { auth, address });
  const { status, body } = await ask();
  expect([status, body.status]).toEqual([200, "healthy"]);
  expect(body.checks).toContainEqual({ name: "database", status: "pass" });
  expect(JSON.stringify([body, (await ask(await shop.apiKey())).body])).not.toContain(address);
  expect((await ask(ADMIN_SECRET)).body.client_address).toBe(address);
});

describeEmbedded("while the database does not answer", () => {
  test("every answer is a 503 with Retry-After, and none is a verdict", async () => {
    startOutage(keyward, "hang");
    const [rest, own, admin, health] = await Promise.all([
      post("validate"),
      shop.activate(license.key),
      keyward.call("listCreators", {}, { auth: ADMIN_SECRET }),
      keyward.rest("GET /health"),
    ]);
    expectRestError(rest, 503, "service_unavailable");
    expectFunctionError(own, 503, "service_unavailable");
    expectFunctionError(admin, 503, "service_unavailable");
    expect(health).toMatchObject({ status: 503, body: { status: "unhealthy" } });
    expect(health.body.checks).toContainEqual({ name: "database", status: "fail" });
    for (const { headers } of [rest, own, admin, health]) {
      expect(headers.get("retry-after")).toMatch(/^[1-9]\d*$/);
    }

    endFaults(keyward);
    expect((await post("validate")).body).toMatchObject({ valid: true, activation_count: 0 });
    expect((await post("activate")).body).toMatchObject({ already_activated: false });
    expect((await keyward.rest("GET /health")).status).toBe(200);
  });
});
