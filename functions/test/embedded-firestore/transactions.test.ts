import { status } from "@grpc/grpc-js";
import { Databases } from "../../local/firestore/database";
import { createService } from "../../local/firestore/service";
import { FaultInjector } from "../../local/firestore/faults";
import { CallMeter } from "../../local/firestore/meter";
import { until } from "../support/until";
import { afterThisTest, seed, start } from "./support";

const once = { maxAttempts: 1 };

/** Moves `new Date()` along with `Date.now()`: the SDK sets deadlines by one and checks by the other. */
function moveDateTo(now: number) {
  jest.useFakeTimers({
    now,
    doNotFake: [
      "hrtime",
      "nextTick",
      "performance",
      "queueMicrotask",
      "setImmediate",
      "clearImmediate",
      "setInterval",
      "clearInterval",
      "setTimeout",
      "clearTimeout",
    ],
  });
  afterThisTest(() => jest.useRealTimers());
}

it("loses no update among concurrent transactions", async () => {
  const { db } = await start();
  const counter = db.doc("a/1");
  await counter.set({ n: 0 });
  const increment = () =>
    db.runTransaction(async (tx) => {
      tx.update(counter, { n: (await tx.get(counter)).get("n") + 1 });
    }, once);
  let committed = 0;
  for (let round = 0; round < 30; round++) {
    const outcomes = await Promise.allSettled([increment(), increment(), increment()]);
    committed += outcomes.filter((outcome) => outcome.status === "fulfilled").length;
  }
  expect(committed).toBeGreaterThanOrEqual(30);
  expect((await counter.get()).get("n")).toBe(committed);
});

it("never shows a body two states of the database", async () => {
  const { db, meter } = await start();
  await seed(db, { "a/1": { n: 1 }, "a/2": { n: 1 } });
  const seen: number[][] = [];
  let rival;
  await db.runTransaction(async (tx) => {
    const first = (await tx.get(db.doc("a/1"))).get("n");
    rival ??= seed(db, { "a/1": { n: 2 }, "a/2": { n: 2 } });
    await until(() => meter.read().lockWaits === 1);
    seen.push([first, (await tx.get(db.doc("a/2"))).get("n")]);
  });
  await rival;
  expect(seen).toEqual([[1, 1]]);
});

it("gives a read-only transaction one snapshot, wherever the date is moved", async () => {
  const { db } = await start();
  await seed(db, { "a/1": { n: 1 }, "a/2": { n: 1 } });
  const seen = await db.runTransaction(
    async (tx) => {
      await tx.get(db.doc("a/1"));
      moveDateTo(Date.now() + 86_400_000);
      await seed(db, { "a/2": { n: 2 }, "a/3": { n: 2 } });
      await db.doc("a/1").delete();
      return (await tx.get(db.collection("a"))).docs.map((found) => [found.id, found.get("n")]);
    },
    { readOnly: true },
  );
  expect(seen).toEqual([
    ["1", 1],
    ["2", 1],
  ]);
});

it("keeps neither finished transactions nor old versions in memory", async () => {
  const faults = new FaultInjector();
  const databases = new Databases(() => faults.lockTimes());
  const indexes = { indexes: [], fieldOverrides: [] };
  const service = createService({ databases, indexes, faults });
  const bill = new CallMeter().startCall();
  const database = "projects/demo-keyward/databases/(default)";
  const name = `${database}/documents/a/1`;
  const { transactions, store } = databases.of(database);
  const begin = async () => {
    const request = { database, documents: [name], newTransaction: { readWrite: {} } };
    const [reply] = await service.batchGetDocuments(request, bill);
    return (reply as { transaction: Buffer }).transaction;
  };
  const commit = async (transaction?: Buffer) =>
    service.commit({ database, transaction, writes: [{ update: { name } }] }, bill);
  const [winner, loser, rolledBack] = [await begin(), await begin(), await begin()];

  await service.rollback({ database, transaction: rolledBack }, bill);
  const won = commit(winner);
  await expect(commit(loser)).rejects.toMatchObject({ code: status.ABORTED });
  await won;
  expect(transactions.size).toBe(0);

  faults.set({ lockTimes: { idleMs: 10 } });
  await begin();
  expect(transactions.size).toBe(1);
  await commit();
  expect(transactions.size).toBe(0);
  expect(store._src.docs.get("a/1")?._history).toEqual([]);
});
