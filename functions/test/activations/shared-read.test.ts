import { z } from "zod";
import { hashKey } from "../../src/core/crypto/license-key";
import { loadBatched } from "../../src/core/db/batched-reads";
import { collection, db } from "../../src/core/db/client";
import { IN_ROUNDS } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";

const keyward = useKeyward();

test("validations at once each get their own verdict, and a damaged licence fails alone", async () => {
  const shops = [await keyward.shop(), await keyward.shop()];
  const licenses = [];
  for (let limit = 1; limit <= 20; limit++) {
    const shop = shops[limit % 2];
    const { key } = await shop.license({ activationLimit: limit, sendEmail: false });
    licenses.push({ shop, key, expected: limit });
  }
  const [damaged, strayed] = licenses;
  await db()
    .doc(`creators/${damaged.shop.creatorId}/licenses/${hashKey(damaged.key)}`)
    .set({});
  damaged.expected = "internal_error";
  Object.assign(strayed, { shop: damaged.shop, expected: "license_not_found" });

  // The second round has its connections open, so its requests arrive together.
  for (let round = 0; round < 2; round++) {
    const replies = await Promise.all(licenses.map(({ shop, key }) => shop.validate(key)));
    expect(replies.map(({ body }) => body.code ?? body.activationLimit)).toEqual(
      licenses.map(({ expected }) => expected),
    );
  }
});

describeEmbedded("reads that are asked for together", () => {
  const doc = (name) => collection("samples", z.object({ n: z.number() })).doc(String(name));

  test("pay once for a common document, in calls of up to 300", async () => {
    const numbers = Array.from({ length: 200 }, (_, n) => n);
    const batch = db().batch().set(doc("common"), { n: -1 });
    for (const n of numbers) batch.set(doc(n), { n });
    await batch.commit();

    keyward.firestore.meter.reset();
    const found = await Promise.all(numbers.map((n) => loadBatched([doc("common"), doc(n)])));
    expect(found.map((pair) => pair.map((snapshot) => snapshot.data()))).toEqual(
      numbers.map((n) => [{ n: -1 }, { n }]),
    );
    expect(keyward.firestore.meter.read().reads).toBe(200 + 2);
  });

  test("never join a call that has been sent", async () => {
    await doc("changing").set({ n: 1 });
    const { meter, faults } = keyward.firestore;
    faults.set(IN_ROUNDS);
    meter.reset();
    const first = loadBatched([doc("changing")]);
    await new Promise(setImmediate);
    await Promise.all([first, loadBatched([doc("changing")])]);
    expect(meter.read().reads).toBe(2);
  });
});
