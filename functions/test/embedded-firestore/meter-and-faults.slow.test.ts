import { setTimeout as sleep } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import type { CommitFault } from "../../local/firestore";
import { until } from "../support/until";
import { ids, numbered, seed, start } from "./support";

describe("the meter", () => {
  it("counts as Google bills", async () => {
    const { db, meter } = await start();
    const cost = async (work: () => Promise<unknown>) => {
      meter.reset();
      await work();
      return [meter.read().reads, meter.read().writes];
    };
    const a = db.collection("a");
    const none = a.where("n", "<", 0);
    expect(await cost(() => seed(db, numbered("a", 1001)))).toEqual([0, 1001]);
    expect(await cost(() => db.getAll(a.doc("1"), a.doc("missing")))).toEqual([2, 0]);
    expect(await cost(() => a.offset(20).limit(5).get())).toEqual([25, 0]);
    expect(await cost(() => a.offset(5000).get())).toEqual([1001, 0]);
    expect(await cost(() => none.get())).toEqual([1, 0]);
    expect(await cost(() => none.count().get())).toEqual([1, 0]);
    expect(await cost(() => a.limit(1000).count().get())).toEqual([1, 0]);
    expect(await cost(() => a.count().get())).toEqual([2, 0]);
    expect(await cost(() => expect(a.doc("1").create({})).rejects.toThrow())).toEqual([0, 0]);
    expect(await cost(() => a.doc("1").delete())).toEqual([0, 1]);
  });

  it("counts calls made side by side as one round trip", async () => {
    const { db, meter, faults } = await start();
    faults.set({ outage: "hang" });
    const together = Promise.all(["a/1", "a/2", "a/3"].map((path) => db.doc(path).get()));
    await until(() => meter.read().calls === 3);
    faults.clear();
    await together;
    expect(meter.read()).toMatchObject({ calls: 3, roundTrips: 1 });

    await db.runTransaction(async (tx) => {
      await tx.get(db.doc("a/1"));
      tx.set(db.doc("a/1"), {});
    });
    expect(meter.read()).toEqual({
      reads: 4,
      writes: 1,
      calls: 5,
      roundTrips: 3,
      lockWaits: 0,
      deadlocks: 0,
    });
  });
});

describe("faults", () => {
  it("holds a call for the added latency", async () => {
    const { db, faults } = await start();
    await db.doc("a/1").get();
    faults.set({ latencyMs: 400 });
    const slow = db.doc("a/1").get();
    expect(await Promise.race([slow, sleep(100, "waiting")])).toBe("waiting");
    expect((await slow).exists).toBe(false);
  });

  it("answers UNAVAILABLE while down", async () => {
    const { db, faults } = await start();
    faults.set({ outage: "down" });
    await expect(db.doc("a/1").get()).rejects.toMatchObject({ code: status.UNAVAILABLE });
    faults.clear();
    expect((await db.doc("a/1").get()).exists).toBe(false);
  });

  it("applies nothing while hung, and resumes when cleared", async () => {
    const { db, meter, faults } = await start();
    faults.set({ outage: "hang" });
    const write = db.doc("a/1").set({});
    await until(() => meter.read().calls === 1);
    expect(meter.read()).toMatchObject({ writes: 0, roundTrips: 0 });
    faults.clear();
    await write;
    expect(await ids(db.collection("a"))).toEqual(["1"]);
  });

  // The SDK sends the commit again, so a create() shows whether the first attempt was applied.
  it.each<[CommitFault, unknown]>([
    ["fail", "created"],
    ["abort", "created"],
    ["lose-reply", status.ALREADY_EXISTS],
  ])("gives a commit the fault %s", async (fault, expected) => {
    const { db, meter, faults } = await start();
    const commit = jest.fn((): CommitFault => "ok").mockReturnValueOnce(fault);
    faults.set({ commit });
    const outcome = await db
      .doc("a/1/b/2")
      .create({})
      .then(
        () => "created",
        (error) => error.code,
      );
    expect(outcome).toBe(expected);
    expect(commit.mock.calls).toEqual([[["a/1/b/2"]], [["a/1/b/2"]]]);
    expect(meter.read().writes).toBe(1);
  });

  it.each<[CommitFault, number[]]>([
    ["fail", [0]],
    ["abort", [0, 0]],
    ["lose-reply", [0, 1]],
  ])("after %s, a transaction's body has seen %j", async (fault, expected) => {
    const { db, faults } = await start();
    await seed(db, { "a/1": { n: 0 } });
    faults.set({ commit: jest.fn((): CommitFault => "ok").mockReturnValueOnce(fault) });
    const seen: number[] = [];
    await db.runTransaction(async (tx) => {
      seen.push((await tx.get(db.doc("a/1"))).get("n"));
      tx.set(db.doc("a/1"), { n: 1 });
    });
    expect(seen).toEqual(expected);
  });
});
