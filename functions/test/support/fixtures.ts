import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Timestamp } from "@google-cloud/firestore";
import { db } from "../../src/core/db/client";
import { forgetDeployment } from "../../src/core/deployment";

export const readFixture = (name) =>
  JSON.parse(readFileSync(join(__dirname, "../fixtures", name), "utf8"), (_, value) =>
    value?.$timestamp ? Timestamp.fromMillis(value.$timestamp) : value,
  );

export async function loadFixture({ documents }) {
  const batch = db().batch();
  for (const [path, data] of Object.entries(documents)) batch.set(db().doc(path), data);
  await batch.commit();
  forgetDeployment();
}
