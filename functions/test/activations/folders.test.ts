import { db } from "../../src/core/db/client";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";

const keyward = useKeyward();

const at = (path) => ({ siteUrl: `https://example.com${path}` });

async function licensed(productFields) {
  const shop = await keyward.shop({ requireActivation: true, ...productFields });
  const { id, key } = await shop.license({ activationLimit: 2 });
  return {
    ...shop,
    key,
    set: (fields) =>
      keyward.call("updateProduct", { productId: shop.productId, ...fields }, asOperator),
    works: async (path) => (await shop.validate(key, at(path))).body.valid,
    sites: async () =>
      (await keyward.ok("listActivations", { licenseId: id })).activations.map(
        ({ siteUrl }) => siteUrl,
      ),
  };
}

test("with seatPerFolder, two folders of one host are two sites", async () => {
  const { activate, deactivate, key, works, sites } = await licensed({ seatPerFolder: true });
  for (const path of ["", "/Staging/", "/staging?p=1"]) await activate(key, at(path));
  expect(await sites()).toEqual(["https://example.com", "https://example.com/staging"]);
  expect(outcome(await activate(key, at("/third")))).toBe("403 activation_limit_reached");
  await deactivate(key, at("/staging"));
  expect([await works(""), await works("/staging")]).toEqual([true, false]);
});

test.each([false, true])(
  "a seat taken while it was %s stays held when that changes",
  async (was) => {
    const { activate, key, set, works, sites } = await licensed({ seatPerFolder: was });
    await activate(key, at("/blog"));
    await set({ seatPerFolder: !was });
    expect([await works("/blog"), await works("/shop")]).toEqual([true, false]);
    await activate(key, at("/blog"));
    expect(await sites()).toHaveLength(1);
  },
);

describeEmbedded("a folder's repeat validation", () => {
  test("reads no more than any other", async () => {
    const { activate, key, works } = await licensed({ seatPerFolder: true });
    await activate(key, at("/blog"));
    keyward.firestore.meter.reset();
    expect([await works("/blog"), keyward.firestore.meter.read().reads]).toEqual([true, 4]);
  });
});

test("a product's own devSites take no seat, and a seat that one took before stays held", async () => {
  const { activate, deactivate, key, set } = await licensed({ freeDevSites: true });
  const count = async (siteUrl) => (await activate(key, { siteUrl })).body.activationCount;
  expect(await count("old.preview.example")).toBe(1);
  await set({ devSites: ["*.Preview.example", "qa.example.com"] });
  const hosts = ["old.preview.example", "a.b.preview.example", "qa.example.com", "preview.example"];
  const counts = [];
  for (const host of hosts) counts.push(await count(host));
  expect(counts).toEqual([1, 1, 1, 2]);
  expect((await deactivate(key, { siteUrl: hosts[0] })).body.activationCount).toBe(1);

  for (const pattern of ["*", "*.*.example", "https://a.example"])
    expect(outcome(await set({ devSites: [pattern] }))).toBe("400 invalid_params");
});

describe("a deactivation that spares a shared seat", () => {
  const own = { ownSeatOnly: true };
  const sharedWith = (path) => ({ sharedWith: at(path).siteUrl });

  test.each([
    ["", "/staging", {}, true],
    ["", "/staging", own, false],
    ["/blog", "/blog", own, true],
    ["/staging", "", own, true],
    ["/shop", "/shop", sharedWith(""), false],
    ["", "", { sharedWith: "https://example.org" }, true],
  ])("taken at '%s', from '%s' with %j: freed is %s", async (taker, caller, fields, isFreed) => {
    const { activate, deactivate, key } = await licensed({});
    await activate(key, at(taker));
    expect((await deactivate(key, { ...at(caller), ...fields })).body).toMatchObject({
      deactivated: isFreed,
      activationCount: isFreed ? 0 : 1,
    });
  });

  test("with seatPerFolder, a folder's seat is not shared", async () => {
    const { activate, deactivate, key, sites } = await licensed({ seatPerFolder: true });
    for (const path of ["", "/staging"]) await activate(key, at(path));
    await deactivate(key, { ...at("/staging"), ...own, ...sharedWith("") });
    expect(await sites()).toEqual(["https://example.com"]);
  });

  test("a seat that names no folder goes by its fingerprint", async () => {
    const { activate, deactivate, key } = await licensed({});
    const from = (path, serverFingerprint) => ({ ...at(path), ...own, serverFingerprint });
    const { activationId } = (await activate(key, { ...at("/blog"), serverFingerprint: "live" }))
      .body;
    const { docs } = await db().collectionGroup("seats").get();
    await docs.find((seat) => seat.get("id") === activationId).ref.update({ folder: null });
    expect((await deactivate(key, from("/staging", "copy"))).body.deactivated).toBe(false);
    expect((await deactivate(key, from("/blog", "live"))).body.activationCount).toBe(0);
  });

  test("sharedWith must be a site's address", async () => {
    const { deactivate, key } = await licensed({});
    const reply = await deactivate(key, { ...at(""), sharedWith: "/blog" });
    expect([outcome(reply), reply.body.error]).toEqual([
      "400 invalid_params",
      expect.stringContaining("sharedWith"),
    ]);
  });
});
