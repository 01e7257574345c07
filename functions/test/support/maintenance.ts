import { setTimeout as sleep } from "node:timers/promises";
import functionsTest from "firebase-functions-test";
import { db } from "../../src/core/db/client";
import { maintenance } from "../../src/index";

/** One run of the scheduled function. */
export async function maintain() {
  // A run takes what fell due before the millisecond of its start.
  await sleep(2);
  await functionsTest().wrap(maintenance as never)({});
}

/** The stored documents of one of a creator's collections. */
export async function stored({ creatorId }, name) {
  const { docs } = await db().collection(`creators/${creatorId}/${name}`).get();
  return docs.map((doc) => doc.data());
}
