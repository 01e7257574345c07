import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startHost } from "../../local/host";
import { loadOperation } from "../../src/catalog";
import { db } from "../../src/core/db/client";
import { loadDeployment } from "../../src/core/deployment";
import { runInRequest } from "../../src/core/request/state";
import { ADMIN_SECRET, Client, MASTER_KEY } from "./client";
import { connectDirectly } from "./direct-channel";
import { endFaults, restoreDeadlineClock } from "./faults";
import { watchRequests } from "./in-flight";
import { finishRetries } from "./sdk-retries";
import { openShop, unique } from "./shop";
import { setTimeouts } from "./timeouts";

/** Meters and faults belong to the embedded Firestore. Against another, those tests are skipped. */
export const describeEmbedded = process.env.FIRESTORE_EMULATOR_HOST ? describe.skip : describe;

class Keyward extends Client {
  host;
  dataDir = "";
  projectId = unique("demo");

  get firestore() {
    return this.host.firestore;
  }

  shop(productFields?, creatorId?) {
    return openShop(this, productFields, creatorId);
  }

  /** Runs the operation as the operator, with no HTTP and no rate limiter, which halves its cost. */
  override async arrange(operationName, input = {}) {
    const requestId = randomUUID();
    const context = {
      requestId,
      operationName,
      fields: JSON.parse(JSON.stringify(input)),
      headers: {},
      rawBody: Buffer.alloc(0),
      address: "127.0.0.1",
      reply: { headers: {} },
      caller: { kind: "operator" },
      settings: await loadDeployment(),
      admitted: Promise.resolve(),
    };
    const { perform } = await loadOperation(operationName);
    const state = { requestId, limiterWait: 0, hasChanged: false };
    const reply = await runInRequest(state, () => perform(context)).catch((cause) => {
      throw new Error(`${operationName} gave ${cause.code}: ${cause.message}`, { cause });
    });
    return JSON.parse(JSON.stringify(reply));
  }

  /** Every stored document, by path. */
  async dump() {
    if (this.firestore) {
      const database = `projects/${this.projectId}/databases/${db().databaseId}`;
      const docs = this.firestore.paths(database).map((path) => db().doc(path));
      const all = await db().getAll(...docs);
      return Object.fromEntries(
        all.filter((doc) => doc.exists).map((doc) => [doc.ref.path, doc.data()]),
      );
    }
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

/** Runs a server on a new database for the tests of one file. Call it once, at the top. */
export function useKeyward(env = {}) {
  const keyward = new Keyward();
  let answered;

  beforeAll(async () => {
    setTimeouts();
    keyward.dataDir = mkdtempSync(join(tmpdir(), "keyward-test-"));
    const base = {
      ADMIN_SECRET,
      MASTER_KEY,
      TRUSTED_PROXY_HOPS: "1",
      GCLOUD_PROJECT: keyward.projectId,
    };
    Object.assign(process.env, base, env);
    keyward.host = await startHost({
      port: 0,
      dataDir: keyward.dataDir,
      seed: false,
      inMemory: true,
    });
    keyward.url = keyward.host.url;
    if (keyward.firestore) connectDirectly(db(), keyward.firestore);
    answered = watchRequests(keyward.url);
    await keyward.ok("updateSettings", { rateLimits: { admin: 1_000_000 } });
  });

  afterEach(() => endFaults(keyward));

  afterAll(async () => {
    await answered();
    await finishRetries();
    restoreDeadlineClock();
    await db().terminate();
    await keyward.host.stop();
    rmSync(keyward.dataDir, { recursive: true, force: true });
  });

  return keyward;
}
