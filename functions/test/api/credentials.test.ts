import { ADMIN_SECRET } from "../support/client";
import { failureOf } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { unique } from "../support/shop";
import { expectNoWrites } from "../support/writes";

const keyward = useKeyward();

const PLACES = {
  "apiKey in the body": (key) => ({ body: { apiKey: key } }),
  "apiKey in the query": (key) => ({ query: `?apiKey=${key}` }),
  "X-API-Key": (key) => ({ headers: { "X-API-Key": key } }),
  "X-LicenceForge-Key": (key) => ({ headers: { "X-LicenceForge-Key": key } }),
  "Basic auth's password": (key) => ({ headers: { authorization: `Basic ${btoa(`ann:${key}`)}` } }),
  "X-API-Key beside a blank apiKey": (key) => ({
    body: { apiKey: "" },
    headers: { "X-API-Key": key },
  }),
  "X-LicenceForge-Key beside a blank X-API-Key": (key) => ({
    headers: { "X-API-Key": "", "X-LicenceForge-Key": key },
  }),
};
const bearer = (value) => ({ headers: { authorization: `Bearer ${value}` } });
const lowerCaseBearer = (value) => ({ headers: { authorization: `bearer ${value}` } });
const inBody = (value) => ({ body: { adminSecret: value } });

let creatorId, keys;

beforeAll(async () => {
  const shop = await keyward.shop();
  creatorId = shop.creatorId;
  const terms = { creator_id: creatorId, label: "Build", permissions: "write" };
  const { body } = await keyward.rest("POST /admin/api-keys", terms, { auth: ADMIN_SECRET });
  keys = [await shop.apiKey(), body.api_key];
});

describe.each([
  ["the function API", "/createProduct", "creatorId", 200],
  ["the REST API", "/wp-json/wplf/v1/admin/products", "creator_id", 201],
])("%s", (_, path, creatorField, success) => {
  const send = ({ query = "", body = {}, headers = {} }) => {
    const product = { [creatorField]: creatorId, name: "Forms", slug: unique("forms") };
    return keyward.send("POST", path + query, { ...product, ...body }, { headers });
  };
  const statusOf = async (request) => (await send(request)).status;

  test.each(Object.entries({ ...PLACES, Bearer: bearer, bearer: lowerCaseBearer }))(
    "takes either kind of key as %s",
    async (_, place) => {
      for (const key of keys) expect(await statusOf(place(key))).toBe(success);
      expect(await statusOf(place(keys[0].slice(0, -1)))).toBe(401);
    },
  );

  test("takes the admin secret in the body or as Bearer, and nowhere else", async () => {
    expect(await statusOf(inBody(ADMIN_SECRET))).toBe(success);
    expect(await statusOf(bearer(ADMIN_SECRET))).toBe(success);
    for (const place of Object.values(PLACES))
      expect(await statusOf(place(ADMIN_SECRET))).toBe(401);
    expect(await statusOf(inBody(keys[0]))).toBe(401);
  });

  test("refuses the admin secret in a URL, even beside a good credential", () =>
    expectNoWrites(keyward, async () => {
      for (const more of [{}, bearer(ADMIN_SECRET)]) {
        const refusal = failureOf(await send({ query: `?adminSecret=${ADMIN_SECRET}`, ...more }));
        expect(refusal).toMatchObject({ status: 401, code: "unauthorized" });
        expect(refusal.message).toContain("Authorization: Bearer");
        expect(refusal.message).not.toContain(ADMIN_SECRET);
      }
    }));

  test.each([[true], [0], [{}], [[ADMIN_SECRET]], [" "]])("%j is no credential", async (value) => {
    expect(await statusOf({ body: { adminSecret: value } })).toBe(401);
    expect(await statusOf({ body: { apiKey: value } })).toBe(401);
  });

  test.each(["Bearer", "Basic", "Basic !!!", "Digest abc"])(
    "nor is the header %j",
    async (text) => {
      expect(await statusOf({ headers: { authorization: text } })).toBe(401);
    },
  );
});
