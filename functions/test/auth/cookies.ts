import { ADMIN_SECRET } from "../support/client";
import { FUNCTION_ENDPOINTS } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { outcome } from "../support/outcomes";
import { asCustomer, asStaff } from "../support/portal";
import { sampleOf } from "../support/samples";
import { useStripeApi } from "../support/stripe";
import { expectNoWrites } from "../support/writes";
import { isByCookie, RULES } from "./rules";

/** The operations of a browser's sign-in, by their own functions. */
export const SIGN_IN_ENDPOINTS = FUNCTION_ENDPOINTS.filter(({ operation }) =>
  isByCookie(operation),
);

/** The auth matrix for browsers: each of these endpoints, against every kind of cookie. */
export function testCookies(endpoints) {
  const keyward = useKeyward();
  useStripeApi();

  const creatorId = "owner";
  const endpointsFor = (...levels) =>
    endpoints.filter(({ operation }) => levels.includes(RULES[operation].level));
  const withHeaders = (options, headers) => ({ headers: { ...options.headers, ...headers } });
  /** The same token, in the other audience's half of the cookie. */
  const swapped = (options) =>
    withHeaders(options, { cookie: options.headers.cookie.replace(/=(\w*)\.(\w*)/, "=$2.$1") });

  let operator, reader, neighbour, apiKey;

  beforeAll(async () => {
    const shop = await keyward.shop({}, creatorId);
    apiKey = await shop.apiKey({ permissions: "admin" });
    // Or the first request for a licence file would make the key, even if it is then refused.
    await keyward.ok("getSigningKeys");
    operator = await asStaff(keyward, ADMIN_SECRET);
    reader = await asStaff(keyward, await shop.apiKey({ permissions: "read" }));
    neighbour = await asCustomer(keyward, creatorId, (await shop.license()).email);
  });

  const gives = (endpoint, input, callers, expected) =>
    expectNoWrites(keyward, async () => {
      for (const options of callers)
        expect(outcome(await endpoint.send(keyward, input, options))).toMatch(expected);
    });

  for (const endpoint of endpointsFor("read", "write", "admin", "operator"))
    test(`${endpoint.name} holds a cookie to its level`, async () => {
      const forged = [
        neighbour,
        swapped(neighbour),
        withHeaders(operator, { "x-wp-nonce": "" }),
        withHeaders(operator, { "x-wp-nonce": reader.headers["x-wp-nonce"] }),
        withHeaders(operator, { origin: "https://elsewhere.example" }),
        withHeaders(operator, { "sec-fetch-site": "same-site" }),
      ];
      const { input } = await sampleOf(keyward, endpoint.operation, creatorId);
      await gives(endpoint, input, forged, "401");
      if (RULES[endpoint.operation].level !== "read") await gives(endpoint, input, [reader], "403");
      const named = RULES[endpoint.operation].namesNoCreator ? input : { ...input, creatorId };
      expect((await endpoint.send(keyward, named, operator)).status).toBe(endpoint.success);
    });

  for (const endpoint of endpointsFor("customer"))
    test(`${endpoint.name} is for the customer who owns it`, async () => {
      const { shop, input, options } = await sampleOf(keyward, endpoint.operation, creatorId);
      const outsiders = [{}, { auth: ADMIN_SECRET }, { auth: apiKey }, operator, swapped(operator)];
      await gives(endpoint, input, outsiders, "401");
      await gives(
        endpoint,
        input,
        [withHeaders(options, { origin: "https://elsewhere.example" })],
        "403",
      );
      if (endpoint.operation !== "getPortal")
        await gives(endpoint, input, [withHeaders(options, { "x-wp-nonce": "" })], "401");

      // The same address, as another creator's customer.
      const other = await keyward.shop();
      await other.license({ email: shop.customerEmail });
      const elsewhere = await asCustomer(keyward, other.creatorId, shop.customerEmail);
      if ("licenseId" in input) {
        await gives(endpoint, input, [elsewhere], "404 license_not_found");
        await gives(
          endpoint,
          input,
          [neighbour],
          "email" in input ? "400" : "404 license_not_found",
        );
      } else if (endpoint.operation !== "portalSignOut") {
        for (const outsider of [elsewhere, neighbour]) {
          const { status, body } = await endpoint.send(keyward, input, outsider);
          expect([status, JSON.stringify(body).includes(String(shop.productId))]).toEqual([
            200,
            false,
          ]);
        }
      }
      expect(outcome(await endpoint.send(keyward, input, options))).toBe("200");
    });

  for (const endpoint of endpointsFor("staff cookie"))
    test(`${endpoint.name} takes a staff cookie and nothing else`, async () => {
      const { input, options } = await sampleOf(keyward, endpoint.operation, creatorId);
      await gives(
        endpoint,
        input,
        [{}, { auth: ADMIN_SECRET }, neighbour, swapped(neighbour)],
        "401",
      );
      await gives(
        endpoint,
        input,
        [withHeaders(options, { origin: "https://elsewhere.example" })],
        "403",
      );
      expect(outcome(await endpoint.send(keyward, input, options))).toBe("200");
    });

  for (const endpoint of endpointsFor("credential"))
    test(`${endpoint.name} takes a credential, and no cookie`, async () => {
      const crossSite = { auth: apiKey, headers: { origin: "https://elsewhere.example" } };
      await gives(endpoint, {}, [{}, { auth: "wrong" }, operator, neighbour], "401");
      await gives(endpoint, {}, [crossSite], "403");
      expect(outcome(await endpoint.send(keyward, {}, { auth: apiKey }))).toBe("200");
    });

  if (endpoints.some(({ name }) => name === "portalRotateKey"))
    test("a neighbour who retypes their own address still cannot rotate another's key", async () => {
      const { input } = await sampleOf(keyward, "portalRotateKey", creatorId);
      const [{ email }] = (await keyward.ok("getPortal", {}, neighbour)).licenses;
      expect(outcome(await keyward.call("portalRotateKey", { ...input, email }, neighbour))).toBe(
        "404 license_not_found",
      );
    });
}
