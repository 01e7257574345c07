import { HOUR, iso } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { atOnce } from "../support/outcomes";

const keyward = useKeyward();
const clock = useClock();
const idsOf = (licenses) => licenses.map(({ id }) => id);
const list = ({ creatorId }, input = {}) => keyward.ok("listLicenses", { creatorId, ...input });
const found = async (shop, input) => idsOf((await list(shop, input)).licenses);

describe("search", () => {
  let shop, zoe;
  beforeAll(async () => {
    shop = await keyward.shop();
    const person = { email: "Z.Berg+shop@Mail.Example.org", name: "Zoë Ångström-O’Neil Groß" };
    zoe = await shop.license(person);
    await shop.license({ email: "bob@example.net", name: "Bob" });
    await (await keyward.shop()).license(person);
  });

  test.each([
    ...["z.berg+shop@mail.example.org", "Z.BERG", "z.berg+shop@", " z.b "],
    ...["mail.example.org", "@MAIL.example.org"],
    ...["zoe", "ZOË", "zoe\u0308", "angs", "Ångström-O'N", "neil", "o'neil", "GROSS", "zoë  ång"],
  ])("%j finds her, and only in this creator", async (search) => {
    expect(await found(shop, { search })).toEqual([zoe.id]);
  });

  test.each([
    ["whole", (key) => key],
    ["pasted", (key) => ` ${key.toLowerCase().replaceAll("-", "")}\n`],
    ["by its first four", (key) => key.slice(0, 4).toLowerCase()],
    ["by its first eight", (key) => key.slice(0, 9)],
    ["by its first eight, with no dash", (key) => key.replace("-", "").slice(0, 8)],
    ["by its last four", (key) => key.slice(-4).toLowerCase()],
    ["masked", (key) => `XXXX-XXXX-XXXX-${key.slice(-4)}`],
  ])("a key is found %s", async (_, spell) => {
    expect(await found(shop, { search: spell(zoe.key) })).toEqual([zoe.id]);
  });

  test.each(["strom", "nobody", "*", "…", "\u0308", "a/../b", "x".repeat(1000)])(
    "term %# finds nothing",
    async (search) => expect(await found(shop, { search })).toEqual([]),
  );

  test("search follows a new name, address and key", async () => {
    const own = await keyward.shop();
    const { id, key } = await own.license({ email: "old@example.com", name: "Olive" });
    await keyward.ok("updateLicense", { licenseId: id, email: "new@example.com", name: "Nina" });
    const { licenseKey } = await keyward.ok("rotateKey", { licenseId: id });
    for (const search of ["old@", "olive", key, key.slice(0, 9)]) {
      expect(await found(own, { search })).toEqual([]);
    }
    for (const search of ["new@", "nina", licenseKey, licenseKey.slice(0, 9)]) {
      expect(await found(own, { search })).toEqual([id]);
    }
  });
});

describe("filters", () => {
  const BOTH = [false, true];
  const newestFirst = [];
  let shop;
  beforeAll(async () => {
    shop = await keyward.shop();
    for (const { license } of [shop, await keyward.shop({}, shop.creatorId)]) {
      for (const status of ["active", "suspended"]) {
        for (const name of ["Ann", "Ann", "Bob"])
          newestFirst.unshift(await license({ status, name }));
      }
    }
  });

  test.each(BOTH.flatMap((a) => BOTH.flatMap((b) => BOTH.map((c) => [a, b, c]))))(
    "by status: %s, by product: %s, by search: %s",
    async (byStatus, byProduct, bySearch) => {
      const filters = {
        ...(byStatus && { status: "suspended" }),
        ...(byProduct && { productId: shop.productId }),
        ...(bySearch && { search: "ann" }),
      };
      const expected = idsOf(
        newestFirst
          .filter(({ status }) => !byStatus || status === "suspended")
          .filter(({ productId }) => !byProduct || productId === shop.productId)
          .filter(({ name }) => !bySearch || name === "Ann"),
      );
      expect(await found(shop, filters)).toEqual(expected);
      const { total, nextCursor } = await list(shop, { ...filters, perPage: 1 });
      expect(total).toBe(expected.length);
      expect(await found(shop, { ...filters, cursor: nextCursor })).toEqual(expected.slice(1));
    },
  );

  test("a product-scoped key lists and finds only its product's licences", async () => {
    const auth = await shop.apiKey({ productId: shop.productId });
    const total = async (input) => (await keyward.ok("listLicenses", input, { auth })).total;
    expect(await total({})).toBe(6);
    expect(await total({ search: "bob", status: "active" })).toBe(1);
    expect(await total({ search: newestFirst[0].key })).toBe(0);
  });

  test("the status filter knows of a lapse and a revival at once, and takes revoked", async () => {
    const own = await keyward.shop();
    const { id } = await own.license({ expiresAt: iso(Date.now() + HOUR) });
    const cancelled = await own.license({ status: "cancelled" });
    clock.advance(2 * HOUR);
    expect(await found(own, { status: "active" })).toEqual([]);
    expect(await found(own, { status: "expired" })).toEqual([id]);
    await keyward.ok("updateLicense", { licenseId: id, expiresAt: null });
    expect(await found(own, { status: "active" })).toEqual([id]);
    expect(await found(own, { status: "revoked" })).toEqual([cancelled.id]);
  });
});

describe("paging", () => {
  let shop, issued;
  beforeAll(async () => {
    shop = await keyward.shop();
    await shop.license({ name: "Needle" });
    await atOnce(22, () => shop.license());
    issued = await found(shop, { perPage: 100 });
  });

  test("a page has 20 rows, the last has the rest, and one beyond is empty", async () => {
    expect(await list(shop)).toMatchObject({ total: 23, page: 1, perPage: 20, totalPages: 2 });
    expect([...(await found(shop, {})), ...(await found(shop, { page: 2 }))]).toEqual(issued);
    expect((await list(shop, { page: 2 })).nextCursor).toBeNull();
    expect(await list(shop, { page: 3 })).toMatchObject({ licenses: [], total: 23 });
  });

  test("perPage is clamped to 100", async () => {
    expect(await list(shop, { perPage: 5000 })).toMatchObject({ perPage: 100, totalPages: 1 });
  });

  describeEmbedded("cost", () => {
    test("a search does not scan the licences", async () => {
      keyward.firestore.meter.reset();
      expect(await found(shop, { search: "needle" })).toHaveLength(1);
      expect(keyward.firestore.meter.read().reads).toBeLessThanOrEqual(5);
    });
  });

  test("a cursor gives each row once, while rows are added, rotated and deleted", async () => {
    const seen = [];
    let cursor;
    do {
      const page = await list(shop, { perPage: 5, cursor });
      seen.push(...idsOf(page.licenses));
      cursor = page.nextCursor;
      await shop.license();
      await keyward.ok("rotateKey", { licenseId: issued.at(-1) });
      await keyward.ok("deleteLicense", { licenseId: seen.at(-1) });
    } while (cursor);
    expect(seen).toEqual(issued);
  });
});
