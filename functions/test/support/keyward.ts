import { mkdtempSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startHost } from "../../local/host";
import { db } from "../../src/core/db/client";
import { ADMIN_SECRET, Client, MASTER_KEY } from "./client";
import { watchRequests } from "./in-flight";
import { openShop, unique } from "./shop";

/** Meters and faults belong to the embedded Firestore. Against another, those tests are skipped. */
export const describeEmbedded = process.env.FIRESTORE_EMULATOR_HOST ? describe.skip : describe;

class Keyward extends Client {
  host;
  dataDir = "";

  get firestore() {
    return this.host.firestore;
  }

  shop(productFields?, creatorId?) {
    return openShop(this, productFields, creatorId);
  }

  /** Every stored document, by path. */
  async dump() {
    const found = {};
    const walk = async (parent) => {
      for (const collection of await parent.listCollections()) {
        for (const doc of (await collection.get()).docs) found[doc.ref.path] = doc.data();
        await Promise.all((await collection.listDocuments()).map(walk));
      }
    };
    await walk(db());
    return found;
  }
}

/** This database never outlives its process, so no commit need wait for the disk. */
async function skipDiskSyncs() {
  const handle = await open(__filename);
  await handle.close();
  jest.spyOn(Object.getPrototypeOf(handle), "datasync").mockResolvedValue(undefined);
}

/** Runs a server on a new database for the tests of one file. Call it once, at the top. */
export function useKeyward(env = {}) {
  const keyward = new Keyward();
  let answered;

  beforeAll(async () => {
    await skipDiskSyncs();
    keyward.dataDir = mkdtempSync(join(tmpdir(), "keyward-test-"));
    const base = {
      ADMIN_SECRET,
      MASTER_KEY,
      TRUSTED_PROXY_HOPS: "1",
      GCLOUD_PROJECT: unique("demo"),
    };
    Object.assign(process.env, base, env);
    keyward.host = await startHost({ port: 0, dataDir: keyward.dataDir, seed: false });
    keyward.url = keyward.host.url;
    answered = watchRequests(keyward.url);
    await keyward.ok("updateSettings", { rateLimits: { admin: 1_000_000 } });
  });

  afterEach(() => keyward.firestore?.faults.clear());

  afterAll(async () => {
    await answered();
    await db().terminate();
    await keyward.host.stop();
    rmSync(keyward.dataDir, { recursive: true, force: true });
  });

  return keyward;
}
