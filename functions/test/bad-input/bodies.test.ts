import { ADMIN_SECRET } from "../support/client";
import { failureOf } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { unique } from "../support/shop";
import { expectNoWrites } from "../support/writes";

const keyward = useKeyward();

const MB = 1024 * 1024;
const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";

const json = (more = "") =>
  `{"creatorId":"acme","name":"Forms","slug":"${unique("forms")}"${more}}`;
const form = (more) => `creatorId=acme&name=Forms&slug=forms&${more}`;
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const many = (count, field) => Array.from({ length: count }, (_, index) => field(index));
const latin1 = (text) => Buffer.from(text, "latin1");

const REFUSED = [
  ["a byte over 1 MB", json().padEnd(MB + 1), JSON_TYPE, 413, /1 MB/],
  ["a huge form", form(`description=${"a".repeat(2 * MB)}`), FORM, 413, /1 MB/],
  ["JSON cut short", json().slice(0, -1), JSON_TYPE, 400, /not valid JSON/],
  ["JSON cut short, labelled as a form", json().slice(0, -1), FORM, 400, /not valid JSON/],
  ["a list", `[${json()}]`, JSON_TYPE, 400, /JSON object/],
  ["null", "null", JSON_TYPE, 400, /JSON object/],
  ["100,000 levels of JSON", json(`,"description":${nested(100_000)}`), JSON_TYPE, 400, /8 levels/],
  ["50 levels of form", form(`a${"[a]".repeat(50)}=1`), FORM, 400, /8 levels/],
  ["2,000 form fields", form(many(2000, (n) => `f${n}=1`).join("&")), FORM, 400, /1000 fields/],
  ["a far list index", form("a[999999999]=1"), FORM, 400, /lists of 100|not a known field/],
  [
    "50,000 unknown fields",
    json(many(50_000, (n) => `,"f${n}":1`).join("")),
    JSON_TYPE,
    400,
    /`f0`/,
  ],
  ["a very long field name", json(`,"${"a".repeat(500_000)}":1`), JSON_TYPE, 400, /known field/],
  ["a form field given twice", form("name=Again"), FORM, 400, /`name` must be text/],
  ["multipart", "--x\r\n\r\n--x--", "multipart/form-data; boundary=x", 400, /multipart/],
  ["Latin-1 JSON", latin1(json(',"description":"café"')), JSON_TYPE, 400, /UTF-8/],
  ["a Latin-1 form", form("description=caf%E9"), FORM, 400, /UTF-8/],
  ["a lone surrogate in a form", form("description=%ED%A0%80"), FORM, 400, /UTF-8/],
  ["__proto__ in JSON", json(',"__proto__":{"polluted":1}'), JSON_TYPE, 400, /`__proto__`/],
  ["__proto__ in a form", form("__proto__[polluted]=1"), FORM, 400, /`__proto__`/],
  [
    "constructor in JSON",
    json(',"constructor":{"prototype":{"polluted":1}}'),
    JSON_TYPE,
    400,
    /`constructor`/,
  ],
  ["constructor in a form", form("constructor[prototype][polluted]=1"), FORM, 400, /`constructor`/],
];

describe.each([
  ["the function API", "/createProduct", ["success", "error", "code"]],
  ["the REST API", "/wp-json/wplf/v1/admin/products", ["code", "message", "data"]],
])("%s", (_, path, errorFields) => {
  const send = (body, type) =>
    keyward.send("POST", path, body, { auth: ADMIN_SECRET, headers: { "content-type": type } });

  test.each(REFUSED)("refuses %s", (_, body, type, status, cause) =>
    expectNoWrites(keyward, async () => {
      const reply = await send(body, type);
      expect(failureOf(reply)).toMatchObject({ status, message: expect.stringMatching(cause) });
      expect(Object.keys(reply.body)).toEqual(errorFields);
      expect(failureOf(reply).message.length).toBeLessThan(1000);
      expect({}).not.toHaveProperty("polluted");
    }),
  );

  test("takes a body of exactly 1 MB", async () => {
    expect((await send(json().padEnd(MB), JSON_TYPE)).status).toBeLessThan(300);
  });

  test("takes a bare % in a form as itself", async () => {
    const { body } = await send(`creatorId=acme&slug=${unique("sale")}&name=50%+caf%C3%A9`, FORM);
    expect((body.product ?? body).name).toBe("50% café");
  });
});

test("__proto__ inside a setting is refused too", () =>
  expectNoWrites(keyward, async () => {
    const body = '{"rateLimits":{"validate":5,"__proto__":{"admin":1}}}';
    const reply = await keyward.call("updateSettings", body, { auth: ADMIN_SECRET });
    expect(failureOf(reply)).toMatchObject({
      status: 400,
      message: expect.stringContaining("__proto__"),
    });
  }));
