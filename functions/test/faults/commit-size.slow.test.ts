import { db } from "../../src/core/db/client";
import { DAY, isoDate, MINUTE } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { unique } from "../support/shop";

// Firestore takes 10 MiB in a commit, index entries included, and the embedded one holds to that.

const keyward = useKeyward();
const clock = useClock();

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const longestCreator = () => unique("creator").padEnd(128, "x");
const longSite = (n) => `${n}.${times(4, () => "s".repeat(60)).join(".")}`;

const PEOPLE = {
  ordinary: (n) => `margaret.hamilton${n}@example-agency.com,Margaret Hamilton-Smith`,
  longest: (n) =>
    `${`${n}`.padEnd(242, "語")}@example.com,${`${n}`.padEnd(66, "あ")}-${"い".repeat(66)}'${"う".repeat(66)}`,
};

test.each([
  ["ordinary", 300],
  ["longest", 30],
])("%s customers are imported, and expire all on one day", async (kind, count) => {
  const { productId } = await keyward.shop({}, longestCreator());
  const expires = isoDate(Date.now() + DAY);
  const rows = times(count, (n) => `KEY-${n},${expires},${PEOPLE[kind](n)}`);
  const csv = ["key,expires,email,name", ...rows].join("\n");
  expect(await keyward.ok("importLicenses", { productId, csv })).toMatchObject({
    imported: count,
    errors: [],
  });

  clock.advance(3 * DAY);
  expect((await keyward.ok("getStats", { productId })).licenses).toMatchObject({
    total: count,
    expired: count,
  });
});

test("the longest customer, on the most sites that an import takes, gets a new key", async () => {
  const { productId, creatorId } = await keyward.shop({}, longestCreator());
  const rows = times(3, (n) => `KEY-${n},${PEOPLE.longest(n)},${times(400, longSite).join("|")}`);
  const csv = ["key,email,name,sites", ...rows].join("\n");
  expect(await keyward.ok("importLicenses", { productId, csv })).toMatchObject({ imported: 3 });
  expect(await keyward.ok("rotateKey", { creatorId, licenseKey: "KEY-0" })).toMatchObject({
    deactivatedSites: 400,
  });
});

test("a product is deleted, whatever the size of its releases and discount codes", async () => {
  const { productId, creatorId } = await keyward.shop({}, longestCreator());
  for (let n = 0; n < 170; n++) {
    await keyward.ok("createRelease", {
      productId,
      version: `1.${n}`,
      changelog: "語".repeat(20_000),
      files: Array.from({ length: 20 }, (_, at) => ({
        name: `${at}`.padEnd(200, "語"),
        signature: "s".repeat(2000),
      })),
    });
  }
  for (let n = 0; n < 220; n++) {
    await keyward.ok("createDiscountCode", { productId, code: `CODE${n}`, percentOff: 10 });
  }
  expect(await keyward.ok("deleteProduct", { productId })).toMatchObject({ deleted: true });
  const left = await db().doc(`creators/${creatorId}`).listCollections();
  expect(left.map(({ id }) => id)).toEqual(["auditEvents"]);
});

test("a floating licence whose limit was lowered gets past any number of lapsed leases", async () => {
  const shop = await keyward.shop({ leaseSeconds: 3600 }, longestCreator());
  const { id, key } = await shop.license({ licenseType: "floating", activationLimit: null });
  const name = (n) => `${n}`.padEnd(255, "語");
  for (let n = 0; n < 450; n++) {
    await shop.activate(key, {
      machineFingerprint: name(n),
      hostname: name(n),
      serverFingerprint: name(n),
    });
  }
  await keyward.ok("updateLicense", { licenseId: id, activationLimit: 1 });
  clock.advance(61 * MINUTE);
  expect((await shop.activate(key, { machineFingerprint: "new" })).body).toMatchObject({
    activated: true,
    activationCount: 1,
  });
});
