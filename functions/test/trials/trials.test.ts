import { DAY } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { mailTo } from "../support/mail";
import { stored } from "../support/maintenance";
import { atOnce, outcome, tally } from "../support/outcomes";
import { unique } from "../support/shop";
import { expectNoWrites } from "../support/writes";

const keyward = useKeyward();
const clock = useClock();
const OFFER = { trialEnabled: true, trialDays: 14 };

let shop, email;
beforeEach(async () => {
  shop = await keyward.shop(OFFER);
  email = `${unique("ann")}@example.com`;
});

const byFunction = (input = {}, { product } = shop) =>
  keyward.call("requestTrial", { productSlug: product.slug, email, ...input });
const byRest = (input = {}, { product } = shop) =>
  keyward.rest("POST /trials/request", { product_slug: product.slug, email, ...input });

test("a trial works for the product's days, and there is no second one", async () => {
  const { body } = await byFunction({ name: "Ann" });
  const { license } = await keyward.ok("getLicense", { licenseId: body.licenseId });
  expect(license).toMatchObject({ status: "trial", email, name: "Ann", expiresAt: body.trialEnds });
  expect(Date.parse(body.trialEnds) - Date.parse(license.createdAt)).toBe(14 * DAY);
  clock.advance(13 * DAY);
  expect((await shop.validate(body.licenseKey)).body).toMatchObject({ valid: true });
  clock.advance(DAY + 1);
  expect((await shop.validate(body.licenseKey)).body.code).toBe("license_expired");
  expect(outcome(await byFunction())).toBe("409 trial_exists");
});

test("REST answers 201 in snake case", async () => {
  const { status, body } = await byRest();
  expect(status).toBe(201);
  expect(body).toMatchObject({
    license_id: expect.any(Number),
    trial_ends: expect.stringMatching(/:\d\dZ$/),
    email_sent: true,
  });
  expect((await shop.validate(body.license_key)).body.status).toBe("trial");
});

test("requests at once, on both APIs and in any letter case, start one trial", async () => {
  const spellings = [email, email.toUpperCase(), ` ${email.replace("a", "A")} `];
  const replies = await atOnce(9, (n) =>
    (n % 2 ? byRest : byFunction)({ email: spellings[n % 3] }),
  );
  expect(tally(replies)["409 trial_exists"]).toBe(8);
  expect(await stored(shop, "licenses")).toHaveLength(1);
  expect(await mailTo(keyward, email)).toHaveLength(1);
});

test("other people and other products have trials of their own", async () => {
  await byFunction();
  const replies = await Promise.all([
    byFunction({ email: `b${email}` }),
    byFunction({}, await keyward.shop(OFFER, shop.creatorId)),
    byFunction({}, await keyward.shop(OFFER)),
  ]);
  expect(tally(replies)).toEqual({ 200: 3 });
});

test("deleting the trial's licence gives no second trial", async () => {
  await keyward.ok("deleteLicense", { licenseId: (await byFunction()).body.licenseId });
  expect(outcome(await byFunction())).toBe("409 trial_exists");
});

describe.each([
  ["the function API", byFunction],
  ["REST", byRest],
])("%s refuses, and stores nothing", (_, ask) => {
  const refuses = (expected, ...args) =>
    expectNoWrites(keyward, async () => expect(outcome(await ask(...args))).toBe(expected));

  test("for someone who holds a licence", async () => {
    await shop.license({ email: email.toUpperCase() });
    await refuses("409 trial_exists");
  });

  test.each([{ trialEnabled: false }, { trialDays: 0 }, { isActive: false }])(
    "for a product with %j",
    async (edit) => {
      await keyward.ok("updateProduct", { productId: shop.productId, ...edit });
      await refuses("403 trials_disabled");
    },
  );

  test("for an unknown product", () =>
    refuses("404 product_not_found", {}, { product: { slug: "nothing" } }));

  test.each(["ann", "ann@example.com, bob@example.com", "ann@example.com\r\nBcc: b@example.com"])(
    "for the address %j",
    (bad) => refuses("400 invalid_params", { email: bad }),
  );
});
