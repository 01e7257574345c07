import { DAY, HOUR, iso, isoDate, MINUTE } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import { emailKeysByDefault } from "../support/shop";
import { site, storedSeats } from "../support/seats";

const keyward = useKeyward();
emailKeysByDefault();
const clock = useClock();
const attempt = async (operation, input) =>
  outcome(await keyward.call(operation, input, asOperator));
const get = async ({ id }) => (await keyward.ok("getLicense", { licenseId: id })).license;
const update = async ({ id }, edit) =>
  (await keyward.ok("updateLicense", { licenseId: id, ...edit })).license;

let shop;
beforeAll(async () => {
  shop = await keyward.shop({ trialDays: 7 });
  await shop.variant({ name: "Five", activationLimit: 5, features: ["export"] });
  await shop.variant({ name: "Unlimited", activationLimit: null });
});

describe("issuing", () => {
  test("the key is shown once, and is masked from then on", async () => {
    const { key, ...license } = await shop.license({ email: "Ann@Example.com", name: "Ann" });
    expect(license).toMatchObject({
      email: "Ann@Example.com",
      status: "active",
      expiresAt: null,
      activationCount: 0,
      licenseKeyMasked: `XXXX-XXXX-XXXX-${key.slice(-4)}`,
    });
    expect(await get(license)).toEqual(license);
    expect((await keyward.ok("getLicense", { licenseKey: key })).license).toEqual(license);
    const stored = JSON.stringify(await keyward.dump()).toUpperCase();
    expect(stored).not.toContain(key.slice(0, 9));
    expect(stored).not.toContain(key.replace("-", "").slice(0, 8));
  });

  test.each([
    [{}, 1],
    [{ variant: "Five" }, 5],
    [{ variant: "Unlimited" }, null],
    [{ variant: "Five", activationLimit: 2 }, 2],
    [{ variant: "Five", activationLimit: null }, null],
  ])("%j has a seat limit of %s", async (fields, limit) => {
    expect((await shop.license(fields)).activationLimit).toBe(limit);
  });

  test("another product's variant is not found", async () => {
    const { id } = await (await keyward.shop({}, shop.creatorId)).variant();
    const order = { productId: shop.productId, email: "ann@example.com", variant: id };
    expect(await attempt("createLicense", order)).toBe("404 variant_not_found");
  });

  test("a trial lasts the product's trial days", async () => {
    const trial = await shop.license({ status: "trial" });
    expect(Date.parse(trial.expiresAt) - Date.parse(trial.createdAt)).toBe(7 * DAY);
    expect((await shop.validate(trial.key)).body).toMatchObject({
      valid: true,
      status: "trial",
      isTrial: true,
      trialEnds: trial.expiresAt,
    });
  });

  test("a product with no trial days issues no trial that is over before it starts", async () => {
    const { productId, license } = await keyward.shop({ trialDays: 0 });
    const order = { productId, email: "ann@example.com", status: "trial" };
    const { status, body } = await keyward.call("createLicense", order, asOperator);
    expect([status, body.error]).toEqual([400, expect.stringContaining("expiresAt")]);
    expect((await license({ status: "trial", expiresAt: "2999-01-01" })).status).toBe("trial");
  });

  test("a new variant brings its features and seats, unless the request names a limit", async () => {
    const license = await shop.license();
    expect(await update(license, { variant: "Five" })).toMatchObject({
      features: ["export"],
      activationLimit: 5,
    });
    expect(await update(license, { variant: "Unlimited", activationLimit: 2 })).toMatchObject({
      features: [],
      activationLimit: 2,
    });
  });

  test("an id and a key that name different licences name none", async () => {
    const ref = { licenseId: (await shop.license()).id, licenseKey: (await shop.license()).key };
    expect(await attempt("deleteLicense", ref)).toBe("404 license_not_found");
  });
});

describe("status", () => {
  const STATUSES = ["active", "trial", "expired", "suspended", "cancelled"];
  const moves = STATUSES.flatMap((from) => STATUSES.map((to) => [from, to]));

  test.each(moves)("%s to %s", async (from, to) => {
    const license = await shop.license({ status: from });
    const allowed = from === to || (from !== "cancelled" && to !== "trial");
    expect(await attempt("updateLicense", { licenseId: license.id, status: to })).toBe(
      allowed ? "200" : "409 invalid_status_change",
    );
    expect((await get(license)).status).toBe(allowed ? to : from);
  });

  test.each([
    ["cancelLicense", {}],
    ["updateLicense", { status: "cancelled" }],
    ["updateLicense", { status: "revoked" }],
  ])("%s %j needs admin, cancels and frees the seats", async (operation, fields) => {
    const own = await keyward.shop();
    const { id, key } = await own.license();
    await own.activate(key);
    const input = { licenseId: id, ...fields };
    const auth = await own.apiKey({ permissions: "write" });
    expect(outcome(await keyward.call(operation, input, { auth }))).toBe("403 forbidden");
    expect((await keyward.ok(operation, input)).license).toMatchObject({
      status: "cancelled",
      activationCount: 0,
    });
    expect(await storedSeats(own)).toBe(0);
  });

  test("a suspended licence comes back with the same key and seats", async () => {
    const license = await shop.license();
    await shop.activate(license.key);
    await update(license, { status: "suspended" });
    await update(license, { status: "active" });
    const { body } = await shop.validate(license.key);
    expect(body).toMatchObject({ valid: true, alreadyActivated: true });
  });

  test("REST DELETE cancels, and with force leaves nothing but the history", async () => {
    const { id, key } = await shop.license({ activationLimit: 2 });
    await keyward.rest(`DELETE /admin/licenses/${id}`, undefined, asOperator);
    expect((await shop.validate(key)).body.code).toBe("license_cancelled");

    const live = await shop.license();
    await shop.activate(live.key, site(1));
    await keyward.rest(`DELETE /admin/licenses/${live.id}?force=true`, undefined, asOperator);
    expect(outcome(await shop.validate(live.key))).toBe("404 license_not_found");
    const traces = Object.entries(await keyward.dump()).filter(
      (entry) => JSON.stringify(entry).includes(live.id) && !entry[0].includes("/auditEvents/"),
    );
    expect(traces).toEqual([]);
  });
});

describe("expiry", () => {
  test("a date lasts through that day in UTC, with no grace and no maintenance", async () => {
    const day = isoDate(Date.now() + 3 * DAY);
    const license = await shop.license({ expiresAt: day });
    expect(license.expiresAt).toBe(`${day}T23:59:59Z`);
    clock.advance(Date.parse(license.expiresAt) - Date.now() - 5 * MINUTE);
    expect((await shop.validate(license.key)).body.valid).toBe(true);
    clock.advance(6 * MINUTE);
    expect((await shop.validate(license.key)).body).toMatchObject({
      valid: false,
      status: "expired",
      code: "license_expired",
    });
    expect((await get(license)).status).toBe("expired");
  });

  test.each([
    [{ expiresAt: "2001-01-01" }, "active"],
    [{ status: "expired" }, "active"],
    [{ expiresAt: "2001-01-01", status: "suspended" }, "suspended"],
    [{ expiresAt: "2001-01-01", status: "cancelled" }, "cancelled"],
  ])("moving the expiry of %j forward leaves it %s", async (fields, status) => {
    const license = await shop.license(fields);
    expect((await update(license, { expiresAt: iso(Date.now() + HOUR) })).status).toBe(status);
  });

  test("a lapsed licence becomes active only together with a new expiry", async () => {
    const license = await shop.license({ expiresAt: "2001-01-01" });
    const edit = { licenseId: license.id, status: "active", name: "Ann" };
    expect(await attempt("updateLicense", edit)).toBe("409 invalid_status_change");
    expect((await get(license)).name).toBeNull();
    expect((await update(license, { status: "active", expiresAt: null })).status).toBe("active");
  });
});
