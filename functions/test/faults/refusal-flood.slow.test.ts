import { describeEmbedded } from "../support/keyward";
import { stored } from "../support/maintenance";
import { atOnce, tally } from "../support/outcomes";
import { site } from "../support/seats";
import { LATENCY, useCluster } from "./cluster";

const { keyward, either } = useCluster();

describeEmbedded("a flood of refused activations on two instances", () => {
  test("buys ten writes between them, and none to the licence", async () => {
    const shop = await keyward.shop();
    const { id, key } = await shop.license({ status: "suspended" });
    const written = [];
    keyward.firestore.faults.set({ ...LATENCY, commit: (paths) => (written.push(...paths), "ok") });
    const claim = { licenseKey: key, productSlug: shop.product.slug };
    const flood = async (from) => {
      const send = (n) => either(n).call("activateLicense", { ...claim, ...site(from + n) }, {});
      expect(tally(await atOnce(30, send))).toEqual({ "403 license_suspended": 30 });
    };
    const attempted = () => written.filter((path) => path.includes(shop.creatorId));

    await flood(0);
    await flood(30);
    expect(new Set(attempted())).toEqual(new Set([`creators/${shop.creatorId}/refusals/${id}`]));
    const [{ latest }] = await stored(shop, "refusals");
    expect(latest).toHaveLength(10);
    // Each of the ten can have beaten the other instance's write, which then failed.
    expect(attempted().length).toBeLessThanOrEqual(20);

    written.length = 0;
    await flood(60);
    expect(attempted()).toEqual([]);
  });
});
