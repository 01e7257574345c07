import { db } from "../../src/core/db/client";
import { until } from "./until";

/** Reads a document, by its path, or a query in a transaction that stays open. Resolves to a function that ends it. */
export async function holdLock(what) {
  let release, held;
  const released = new Promise((resolve) => (release = resolve));
  const isHeld = new Promise((resolve) => (held = resolve));
  const ended = db().runTransaction(async (tx) => {
    held(await tx.get(typeof what === "string" ? db().doc(what) : what));
    await released;
  });
  await isHeld;
  return () => (release(), ended);
}

export const untilLockWaits = ({ firestore }, count) =>
  until(() => firestore.meter.read().lockWaits >= count);
