import { Scope } from "../../src/core/auth/scope";
import { generateKey } from "../../src/core/crypto/license-key";
import { db } from "../../src/core/db/client";
import { OPERATOR } from "../../src/core/records/audit";
import { insertLicense } from "../../src/features/licenses/store";
import { DAY } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { mailTo } from "../support/mail";
import { maintain, stored } from "../support/maintenance";
import { atOnce } from "../support/outcomes";
import { unique } from "../support/shop";

const keyward = useKeyward();
const clock = useClock();

let shop, email;
beforeEach(async () => {
  shop = await keyward.shop();
  email = `${unique("ann")}@example.com`;
});

const reminders = async () =>
  (await mailTo(keyward, email)).filter(({ subject }) => subject.includes("expires on")).length;
const rows = async (action, owner = shop) =>
  (await stored(owner, "auditEvents")).filter((row) => row.action === action);
const lastRun = async () => (await db().doc("deployment/maintenance").get()).data();

/** Many licences in one commit, where as many requests would be slow. */
function fill({ creatorId, productId }, count, days) {
  const scope = new Scope(creatorId, OPERATOR);
  return scope.change(async (change) => {
    const product = await scope.loadProduct(productId, change.tx);
    const fields = { source: "manual", email, expiresAt: change.now + days * DAY } as const;
    for (let n = 0; n < count; n++) insertLicense(change, scope, product, generateKey(), fields);
  });
}

test("two runs at once get through several pages, and do each thing once", async () => {
  const other = await keyward.shop();
  await fill(shop, 55, 8);
  for (const count of [105, 105]) await fill(other, count, 1);
  clock.advance(2 * DAY);
  await atOnce(2, maintain);
  expect(await reminders()).toBe(55);
  expect(await rows("license.reminded")).toHaveLength(55);
  expect(await rows("license.expired", other)).toHaveLength(210);
  expect((await lastRun()).failedSteps).toEqual([]);
});

test("a job that always fails holds up none on the pages behind it", async () => {
  const other = await keyward.shop();
  await fill(other, 1, 2);
  const product = db().doc(`creators/${other.creatorId}/products/${other.productId}`);
  const intact = (await product.get()).data();
  await product.delete();
  await fill(shop, 55, 3);
  await maintain();
  await product.set(intact);
  expect((await lastRun()).failedSteps).toEqual(["reminders"]);
  expect(await reminders()).toBe(55);
});
