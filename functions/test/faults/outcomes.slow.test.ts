import { setTimeout as sleep } from "node:timers/promises";
import { hashKey } from "../../src/core/crypto/license-key";
import { db } from "../../src/core/db/client";
import { transact } from "../../src/core/db/transaction";
import { endFaults, startOutage } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { holdLock, untilLockWaits } from "../support/locks";
import { asOperator, outcome } from "../support/outcomes";
import { unique } from "../support/shop";
import { OUTAGE_TIMEOUTS, setTimeouts, SHORT } from "../support/timeouts";

const keyward = useKeyward();

/** A deadline that is waited out, but that a request must still reach its commit within. */
const UNTIL_COMMIT = 8000;

const pathOf = ({ creatorId }, key) => `creators/${creatorId}/licenses/${hashKey(key)}`;
const count = async ({ productId }) => (await keyward.ok("listLicenses", { productId })).total;
const newLicense = ({ productId }, options = asOperator) =>
  keyward.call("createLicense", { productId, email: "ann@example.com" }, options);
const writesLicense = (paths) => paths.some((path) => path.includes("/licenses/"));

describeEmbedded("an error never hides a change", () => {
  beforeEach(() => keyward.firestore.meter.reset());

  test("a commit that waits for a lock past the deadline gives its real result", async () => {
    const [shop, other] = [await keyward.shop(), await keyward.shop()];
    const [rotated, queued] = [await shop.license(), await shop.license({ activationLimit: 5 })];
    await other.license();
    const audit = db().collection(`creators/${other.creatorId}/auditEvents`);
    const releases = await Promise.all([
      holdLock(pathOf(shop, rotated.key)),
      holdLock(pathOf(shop, queued.key)),
      holdLock(audit),
    ]);

    setTimeouts({ database: UNTIL_COMMIT });
    const waiting = [
      keyward.call("rotateKey", { licenseId: rotated.id }, asOperator),
      newLicense(other),
      shop.activate(queued.key, { siteUrl: "first.example" }),
    ];
    await untilLockWaits(keyward, 3);
    // Their deadlines pass. This one's time runs out in the queue, while the locks are still held.
    const behind = await shop.activate(queued.key, { siteUrl: "second.example" });
    setTimeouts();
    await Promise.all(releases.map((release) => release()));
    const replies = await Promise.all(waiting);

    expect([...replies, behind].map(outcome)).toEqual([
      ...Array(3).fill("200"),
      "503 service_unavailable",
    ]);
    expect((await shop.validate(replies[0].body.licenseKey)).body.valid).toBe(true);
    expect(await count(other)).toBe(2);
    const { activations } = await keyward.ok("listActivations", { licenseId: queued.id });
    expect(activations.map(({ siteUrl }) => siteUrl)).toEqual(["https://first.example"]);
  });

  test("a lost reply that cannot be looked into is outcome_unknown, and its key replays it", async () => {
    const shop = await keyward.shop();
    const options = { ...asOperator, headers: { "idempotency-key": unique("order") } };
    setTimeouts({ database: UNTIL_COMMIT });
    keyward.firestore.faults.set({
      commit(paths) {
        if (!writesLicense(paths)) return "ok";
        startOutage(keyward);
        return "lose-reply";
      },
    });
    const first = await newLicense(shop, options);
    endFaults(keyward);
    expect([outcome(first), first.headers.get("retry-after")]).toEqual([
      "503 outcome_unknown",
      "5",
    ]);

    // The first request could not close its record, so this one waits for it before it replays.
    setTimeouts({ idempotencyWait: SHORT });
    const again = await newLicense(shop, options);
    expect([again.headers.get("idempotent-replayed"), await count(shop)]).toEqual(["true", 1]);
    expect((await shop.validate(again.body.licenseKey)).body.valid).toBe(true);
  });

  test("so is an outage between a change and its reply", async () => {
    const shop = await keyward.shop();
    const { id, key } = await shop.license({ licenseType: "floating" });
    keyward.firestore.faults.set({
      commit(paths) {
        if (writesLicense(paths)) startOutage(keyward, "hang");
        return "ok";
      },
    });
    expect(outcome(await shop.activate(key))).toBe("503 outcome_unknown");
    endFaults(keyward);
    expect((await keyward.ok("listActivations", { licenseId: id })).total).toBe(1);
  });

  describe("a commit that stays silent for longer than Firestore should let it", () => {
    test("is outcome_unknown, may yet go through, and its key then replays it", async () => {
      const shop = await keyward.shop();
      const { id, key } = await shop.license();
      const options = { ...asOperator, headers: { "idempotency-key": unique("rotation") } };
      const rotate = () => keyward.call("rotateKey", { licenseId: id }, options);
      keyward.firestore.faults.set({ lockTimes: { waitMs: 120_000 } });
      const release = await holdLock(pathOf(shop, key));

      setTimeouts({ ...OUTAGE_TIMEOUTS, database: UNTIL_COMMIT });
      const first = await rotate();
      setTimeouts();
      const wasRotated = !(await db().doc(pathOf(shop, key)).get()).exists;
      await release();
      expect([outcome(first), wasRotated]).toEqual(["503 outcome_unknown", false]);

      const again = await rotate();
      expect(again.headers.get("idempotent-replayed")).toBe("true");
      const verdicts = await Promise.all([
        shop.validate(key),
        shop.validate(again.body.licenseKey),
      ]);
      expect(verdicts.map(({ body }) => body.code ?? body.valid)).toEqual([
        "license_not_found",
        true,
      ]);
    });
  });

  test("a transaction that has expired is tried again", async () => {
    let tries = 0;
    const doc = db().doc(`scratch/${unique("expiry")}`);
    keyward.firestore.faults.set({ lockTimes: { idleMs: 100 } });
    await transact(async (tx) => {
      await tx.get(doc);
      keyward.firestore.faults.clear();
      if (++tries === 1) await sleep(200);
      tx.set(doc, { tries });
    });
    expect((await doc.get()).data()).toEqual({ tries: 2 });
  });

  test("a retry keeps its age, and so wins a deadlock with a later transaction", async () => {
    const doc = db().doc(`scratch/${unique("age")}`);
    const tries = { early: 0, late: 0 };
    let late, lateHasRead, earlyHasRead;
    const reads = [
      new Promise((resolve) => (lateHasRead = resolve)),
      new Promise((resolve) => (earlyHasRead = resolve)),
    ];
    const sign = async (tx, name, hasRead) => {
      const names = (await tx.get(doc)).get("names") ?? [];
      hasRead();
      await Promise.all(reads);
      tx.set(doc, { names: [...names, name] });
    };

    await transact(async (tx) => {
      if (++tries.early > 1) return sign(tx, "early", earlyHasRead);
      await tx.get(doc);
      late = transact((other) => (tries.late++, sign(other, "late", lateHasRead)));
      await reads[0];
      throw Object.assign(new Error("Aborted"), { code: 10 });
    });
    await late;
    expect([(await doc.get()).get("names"), tries.early]).toEqual([["early", "late"], 2]);
  });
});
