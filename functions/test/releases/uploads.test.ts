import { once } from "node:events";
import { truncateSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { maintenanceDoc } from "../../src/core/records/collections";
import { runMaintenance } from "../../src/features/ops/maintenance/run-maintenance";
import { packageStore } from "../../src/features/releases/storage/package-store";
import { DAY } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import { publish, upload, zipOf } from "../support/releases";
import { useCloudStorage } from "./cloud-storage";

const keyward = useKeyward();
const cloud = useCloudStorage();
const clock = useClock();

const TOO_LARGE = 500 * 1024 * 1024 + 1;
let shop, ref, zip;

beforeEach(async () => {
  shop = await keyward.shop();
  ref = { productId: shop.productId, version: "2.0.0" };
  zip = await zipOf({ "plugin.php": "<?php" });
});

const tryPublish = async () => outcome(await keyward.call("publishRelease", ref, asOperator));
const waiting = async () =>
  (await (await packageStore()).listUploads())
    .map(({ name }) => name)
    .filter((name) => name.includes(String(shop.productId)));
const failedSteps = async () => {
  await runMaintenance();
  return (await maintenanceDoc().get()).data().failedSteps;
};

async function draft(bytes) {
  await upload((await keyward.ok("createRelease", ref)).uploadUrl, bytes);
  const [name] = await waiting();
  return name;
}

test.each([
  { size: TOO_LARGE },
  { size: 9, externalUrl: "https://example.com/a.zip", sha256: "0".repeat(64) },
])("%j gets no draft", async (fields) => {
  const reply = await keyward.call("createRelease", { ...ref, ...fields }, asOperator);
  expect([outcome(reply), reply.body.error]).toEqual([
    "400 invalid_params",
    expect.stringContaining("`size`"),
  ]);
  expect((await keyward.ok("listReleases", ref)).releases).toEqual([]);
});

test("a local server refuses over 500 MB before it is sent, with no size given", async () => {
  const { uploadUrl } = await keyward.ok("createRelease", ref);
  const put = request(uploadUrl, { method: "PUT", headers: { "content-length": TOO_LARGE } });
  put.flushHeaders();
  const [{ statusCode }] = await once(put, "response");
  put.destroy();
  expect([statusCode, await waiting()]).toEqual([413, []]);
});

describe.each([
  {
    place: "DATA_DIR",
    inflate: (name) => truncateSync(join(keyward.dataDir, "storage", name), TOO_LARGE),
  },
  { place: "Cloud Storage", inflate: (name) => cloud.objects.set(name, { length: TOO_LARGE }) },
])("in $place", ({ place, inflate }) => {
  beforeAll(() => void (process.env.DATA_DIR = place === "DATA_DIR" ? keyward.dataDir : ""));

  test("a URL for one size takes no other", async () => {
    const { uploadUrl } = await keyward.ok("createRelease", { ...ref, size: zip.length });
    expect((await upload(uploadUrl, Buffer.concat([zip, zip]))).status).toBe(403);
    expect(await waiting()).toEqual([]);
    expect((await upload(uploadUrl, zip)).status).toBe(200);
    expect(await tryPublish()).toBe("200");
  });

  test("an upload that publishing refuses is deleted", async () => {
    expect(await draft("not a ZIP")).toBeDefined();
    expect([await tryPublish(), await waiting()]).toEqual(["400 invalid_package", []]);
    inflate(await draft(zip));
    expect([await tryPublish(), await waiting()]).toEqual(["400 invalid_package", []]);
  });

  test("maintenance deletes an upload over 500 MB at once", async () => {
    inflate(await draft(zip));
    expect([await failedSteps(), await waiting()]).toEqual([[], []]);
  });

  test("maintenance deletes an upload after 30 days, and nothing else", async () => {
    const store = await packageStore();
    const { sha256 } = await publish(keyward, shop, "1.0.0");
    const name = await draft(zip);
    await upload(await store.uploadUrl("uploads/12/34.zip"), "another app's");

    clock.advance(29 * DAY);
    expect([await failedSteps(), await waiting()]).toEqual([[], [name]]);
    clock.advance(2 * DAY);
    expect([await failedSteps(), await waiting()]).toEqual([[], []]);

    expect(await store.size("uploads/12/34.zip")).toBe(13);
    const stored = Object.values(await keyward.dump()).find(
      (doc) => doc.productId === shop.productId && doc.packageName,
    );
    expect([stored.sha256, await store.size(stored.packageName)]).toEqual([sha256, stored.size]);
    expect(await tryPublish()).toBe("400 invalid_package");
  });
});

test("a bucket that was never made fails no maintenance, and one that refuses does", async () => {
  process.env.DATA_DIR = "";
  cloud.isMade = false;
  expect(await failedSteps()).toEqual([]);
  cloud.isBroken = true;
  expect(await failedSteps()).toEqual(["uploads"]);
});
