// The least that a rate-limited validation can do: read a bucket and a licence, and write the bucket.
// It has Keyward's own shortcuts. Requests that arrive together share one call to read, the bucket is
// read with no lock and written on condition, and bundle.mjs trims the Functions SDK.
import { setImmediate } from "node:timers/promises";
import { type DocumentReference, type DocumentSnapshot, Firestore } from "@google-cloud/firestore";
import { onRequest } from "firebase-functions/v2/https";

let firestore: Firestore | undefined;
let batch: { refs: DocumentReference[]; snapshots: Promise<DocumentSnapshot[]> } | undefined;

/** Reads documents in one call with all that are asked for in this pass of the event loop. */
async function loadBatched(
  db: Firestore,
  wanted: DocumentReference[],
): Promise<DocumentSnapshot[]> {
  if (!batch) {
    const refs: DocumentReference[] = [];
    const snapshots = setImmediate().then(() => {
      batch = undefined;
      return db.getAll(...refs);
    });
    batch = { refs, snapshots };
  }
  const end = batch.refs.push(...wanted);
  return (await batch.snapshots).slice(end - wanted.length, end);
}

export const validateLicense = onRequest(async (request, response) => {
  const db = (firestore ??= new Firestore({ projectId: process.env.GCLOUD_PROJECT }));
  const { licenseKey } = JSON.parse(String(request.rawBody)) as { licenseKey: string };
  const bucketDoc = db.doc(`floorBuckets/${String(request.headers["x-forwarded-for"])}`);
  const [bucket, license] = await loadBatched(db, [
    bucketDoc,
    db.doc(`floorLicenses/${licenseKey}`),
  ]);
  const left = { tokens: Number(bucket?.get("tokens") ?? 30) - 1, at: Date.now() };
  const lastUpdateTime = bucket?.updateTime;
  await (lastUpdateTime ? bucketDoc.update(left, { lastUpdateTime }) : bucketDoc.create(left));
  response.json({ valid: license?.exists });
});
