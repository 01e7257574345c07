import { buffer } from "node:stream/consumers";
import { packageStore } from "../../src/features/releases/storage/package-store";
import { ADMIN_SECRET } from "../support/client";
import { useKeyward } from "../support/keyward";
import { publish, upload } from "../support/releases";
import { useCloudStorage } from "./cloud-storage";

const keyward = useKeyward();
const cloud = useCloudStorage();

/** A server with no data folder is a deployed one. */
const keepIn = (place) => void (process.env.DATA_DIR = place === "DATA_DIR" ? keyward.dataDir : "");

describe.each(["DATA_DIR", "Cloud Storage"])("packages in %s", (place) => {
  beforeAll(() => keepIn(place));

  test("are uploaded, measured, copied, read in part and removed", async () => {
    const store = await packageStore();
    expect(await store.check()).toBe(true);
    expect(await store.size("a/one.zip")).toBeUndefined();
    await upload(await store.uploadUrl("a/one.zip"), Buffer.from("0123456789"));
    await store.copy("a/one.zip", "b/two.zip");
    await store.remove("a/one.zip");
    await store.remove("a/one.zip");

    expect([await store.size("a/one.zip"), await store.size("b/two.zip")]).toEqual([undefined, 10]);
    expect(String(await buffer(store.read("b/two.zip")))).toBe("0123456789");
    expect(String(await buffer(store.read("b/two.zip", { start: 2, end: 4 })))).toBe("234");
  });

  test("reach a customer whole, and must be ZIPs", async () => {
    const shop = await keyward.shop();
    const { zip, size } = await publish(keyward, shop, "2.0.0");
    const claim = {
      licenseKey: (await shop.license()).key,
      productSlug: shop.product.slug,
      siteUrl: "example.com",
    };
    const { downloadUrl } = await keyward.ok("checkUpdate", { ...claim, currentVersion: "1" });
    const response = await fetch(downloadUrl);
    expect([response.redirected, size]).toEqual([place === "Cloud Storage", zip.length]);
    expect(Buffer.from(await response.arrayBuffer())).toEqual(zip);

    await expect(publish(keyward, shop, "3.0.0", { zip: zip.subarray(0, -9) })).rejects.toThrow(
      "invalid_package",
    );
  });
});

test("signed URLs are short-lived, and an upload's is for a ZIP", async () => {
  keepIn("Cloud Storage");
  const store = await packageStore();
  const up = new URL(await store.uploadUrl("a.zip")).searchParams;
  const down = new URL(await store.downloadUrl("a.zip", "plugin-2.0.zip")).searchParams;
  expect(up.get("X-Goog-SignedHeaders")).toBe("content-type;host");
  expect(Number(up.get("X-Goog-Expires"))).toBeLessThanOrEqual(3600);
  expect(Number(down.get("X-Goog-Expires"))).toBeLessThanOrEqual(300);
  expect(down.get("response-content-disposition")).toContain("plugin-2.0.zip");
});

describe("the health of Cloud Storage", () => {
  beforeAll(() => keepIn("Cloud Storage"));
  afterEach(() => void delete process.env.PACKAGE_BUCKET);

  const check = async () =>
    (await keyward.call("health", {}, { auth: ADMIN_SECRET })).body.checks.find(
      ({ name }) => name === "file_storage",
    );

  test("passes with rights to objects alone", async () => {
    expect(await check()).toMatchObject({ status: "pass", detail: "Packages can be stored." });
  });

  test.each([
    ["refuses", () => (cloud.isBroken = true)],
    ["can only be read", () => (cloud.granted = ["storage.objects.get"])],
    ["is named in PACKAGE_BUCKET and does not exist", () => (process.env.PACKAGE_BUCKET = "typo")],
  ])("fails a bucket that %s", async (_, happen) => {
    happen();
    expect((await check()).status).toBe("fail");
  });

  test("passes a default bucket that was never made", async () => {
    cloud.isMade = false;
    expect(await check()).toMatchObject({ status: "pass", detail: "Not set up." });
  });
});
