import fc from "fast-check";
import { loadOperation } from "../../src/catalog";
import { ENDPOINTS } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { sampleOf } from "../support/samples";
import { useStripeApi } from "../support/stripe";
import { LATENCY } from "./cluster";

const keyward = useKeyward();
useStripeApi();

const seeded = { seed: 6, numRuns: 20 };
/** Values that get past a type check, and so reach the code behind it. */
const PLAUSIBLE = [
  "",
  " ",
  ".",
  "..",
  "a/b",
  "__name__",
  "constructor",
  "0",
  "-1",
  "1e9",
  "null",
  "true",
  "9999-12-31",
  "1970-01-01",
  "a@b.c",
  "😀".repeat(50),
  "1.0.0",
  "http://[::1]",
  "cancelled",
  "floating",
  "9".repeat(20),
  0,
  1,
  2 ** 53 - 1,
  0.5,
  true,
  null,
  [],
  {},
];
const value = fc.oneof(
  { arbitrary: fc.constantFrom(...PLAUSIBLE), weight: 4 },
  fc.string({ unit: "binary" }),
  fc.jsonValue({ maxDepth: 3 }),
  fc.constant(undefined),
);

test.each(ENDPOINTS)("$name answers generated bad input with no 500", async (endpoint) => {
  const { shop, input, options } = await sampleOf(keyward, endpoint.operation);
  keyward.firestore?.faults.set(LATENCY);
  const { shape } = (await loadOperation(endpoint.operation)).input;
  const good = { ...input, ...("creatorId" in shape && { creatorId: shop.creatorId }) };
  // These would turn the server's own limits and addresses against the tests that follow.
  const fields = Object.keys(shape).filter(
    (field) => !["rateLimits", "smtpUrl", "publicUrl"].includes(field),
  );
  const change = fc.dictionary(fc.constantFrom("unknown", ...fields), value, {
    minKeys: 1,
    maxKeys: 2,
  });

  const changes = fc.sample(change, seeded);
  const replies = await Promise.all(
    changes.map((each) => endpoint.send(keyward, { ...good, ...each }, options)),
  );
  expect(changes.filter((_, n) => replies[n].status >= 500)).toEqual([]);
});

test("nor do random bytes, under any content type", async () => {
  const types = [
    "application/json",
    "application/x-www-form-urlencoded",
    "text/plain; charset=utf-16",
    "multipart/form-data",
  ];
  const request = fc.tuple(
    fc.constantFrom(...ENDPOINTS.filter(({ name }) => !name.includes(" "))),
    fc.uint8Array(),
    fc.constantFrom(...types),
  );
  keyward.firestore?.faults.set(LATENCY);
  await fc.assert(
    fc.asyncProperty(request, async ([{ name }, bytes, type]) => {
      const options = { auth: keyward.host.adminSecret, headers: { "content-type": type } };
      return (await keyward.send("POST", `/${name}`, bytes, options)).status < 500;
    }),
    { ...seeded, numRuns: 200 },
  );
});
