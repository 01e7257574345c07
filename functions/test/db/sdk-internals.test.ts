// src/core/db/sdk-internals.ts uses private parts of the Firestore SDK. If a new version moves one,
// nothing throws: transactions just starve, or an unknown outcome is reported as "nothing was done".
import { db } from "../../src/core/db/client";
import { ensureEnded, markAsRetry, transactionIdOf } from "../../src/core/db/sdk-internals";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { untilLockWaits } from "../support/locks";
import { unique } from "../support/shop";
import { until } from "../support/until";

const keyward = useKeyward();

const ONCE = { maxAttempts: 1 };
const newDoc = () => db().doc(`scratch/${unique("doc")}`);

/** Runs a transaction that reads `doc` and then fails, and returns its id. */
async function failedTransaction(doc, afterRead?) {
  let transaction;
  const running = db().runTransaction(async (tx) => {
    await (transaction = tx).get(doc);
    afterRead?.();
    throw new Error("Given up");
  }, ONCE);
  await expect(running).rejects.toThrow("Given up");
  return transactionIdOf(transaction);
}

/** Deadlocks two transactions, of which the second starts later. Says which of them committed. */
async function winnerOfDeadlock(prepareSecond) {
  const doc = newDoc();
  let firstHasRead, secondHasRead;
  const firstRead = new Promise((resolve) => (firstHasRead = resolve));
  const secondRead = new Promise((resolve) => (secondHasRead = resolve));
  const sign = (name, hasRead, prepare?) =>
    db().runTransaction(async (tx) => {
      prepare?.(tx);
      await tx.get(doc);
      hasRead();
      await secondRead;
      tx.set(doc, { name });
    }, ONCE);

  const first = sign("first", firstHasRead);
  await firstRead;
  await Promise.allSettled([first, sign("second", secondHasRead, prepareSecond)]);
  return (await doc.get()).get("name");
}

describeEmbedded("the SDK's private parts", () => {
  test("transactionIdOf gives each ended transaction's own id", async () => {
    const ids = [await failedTransaction(newDoc()), await failedTransaction(newDoc())];
    expect(ids.map((id) => id?.length)).toEqual([16, 16]);
    expect(ids[0]).not.toEqual(ids[1]);
  });

  test("markAsRetry gives a transaction an earlier one's age, so that it wins a deadlock", async () => {
    const earlier = await failedTransaction(newDoc());
    expect(await winnerOfDeadlock(undefined)).toBe("first");
    expect(await winnerOfDeadlock((tx) => markAsRetry(tx, earlier))).toBe("second");
  });

  test("ensureEnded ends a transaction that is still open, and so frees its locks", async () => {
    const { faults, meter } = keyward.firestore;
    const doc = newDoc();
    // The SDK's own rollback is held up, as if it were lost.
    let letRollbackGo;
    const hold = () => new Promise((resolve) => (letRollbackGo = resolve));
    const id = await failedTransaction(doc, () => faults.set({ hold }));
    await until(() => letRollbackGo);
    faults.clear();
    meter.reset();
    const write = doc.set({});
    await untilLockWaits(keyward, 1);

    await ensureEnded(id);
    const { writes } = meter.read();
    letRollbackGo();
    await write;
    expect(writes).toBe(1);
    // It is safe to call again.
    await ensureEnded(id);
  });
});
