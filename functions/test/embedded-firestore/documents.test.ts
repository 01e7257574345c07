import { AggregateField, FieldPath, FieldValue, Filter } from "@google-cloud/firestore";
import { status } from "@grpc/grpc-js";
import { connect, ids, numbered, seed, start } from "./support";

describe("writes", () => {
  it("returns values as they were written", async () => {
    const { db } = await start();
    const data = {
      integers: [0, -1, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER, 2 ** 53],
      strings: Array.from({ length: 1000 }, (_, n) => `é${n}`),
      empty: { map: {}, list: [], text: "", nothing: null, no: false },
    };
    await db.doc("a/1").set(data);
    expect((await db.doc("a/1").get()).data()).toEqual(data);
  });

  it("holds create, update and lastUpdateTime to their preconditions", async () => {
    const { db } = await start();
    const ref = db.doc("a/1");
    await expect(ref.update({ n: 1 })).rejects.toMatchObject({ code: status.NOT_FOUND });
    await ref.create({ n: 1 });
    await expect(ref.create({})).rejects.toMatchObject({ code: status.ALREADY_EXISTS });

    const { writeTime: lastUpdateTime } = await ref.set({ n: 1 });
    await ref.update({ n: 2 }, { lastUpdateTime });
    const stale = { code: status.FAILED_PRECONDITION };
    await expect(ref.update({ n: 3 }, { lastUpdateTime })).rejects.toMatchObject(stale);
    await expect(ref.delete({ lastUpdateTime })).rejects.toMatchObject(stale);
  });

  it("applies masks and transforms", async () => {
    const { db } = await start();
    const ref = db.doc("a/1");
    await ref.set({ n: 5, map: { x: 1, y: 2 }, tags: ["a"], gone: 1 });
    await ref.update({
      n: FieldValue.increment(2),
      "map.x": 3,
      tags: FieldValue.arrayUnion("a", "b"),
      gone: FieldValue.delete(),
    });
    expect((await ref.get()).data()).toEqual({ n: 7, map: { x: 3, y: 2 }, tags: ["a", "b"] });
    await ref.set({ n: FieldValue.increment(1) });
    expect((await ref.get()).data()).toEqual({ n: 1 });
  });

  it("commits more than 500 writes, all or none", async () => {
    const { db } = await start();
    await seed(db, numbered("a", 1200));
    const batch = db.batch().delete(db.doc("a/0")).create(db.doc("a/1"), {});
    await expect(batch.commit()).rejects.toMatchObject({ code: status.ALREADY_EXISTS });
    expect((await db.collection("a").count().get()).data().count).toBe(1200);
  });

  it("refuses a document over 1 MiB and a request over 10 MiB", async () => {
    const { db } = await start();
    const refused = { code: status.INVALID_ARGUMENT };
    await expect(seed(db, { "a/1": { text: "x".repeat(2 ** 20) } })).rejects.toMatchObject(refused);
    const large = Object.keys(numbered("a", 11)).map((path) => [path, { text: "x".repeat(1e6) }]);
    await expect(seed(db, Object.fromEntries(large))).rejects.toMatchObject(refused);
    expect(await ids(db.collection("a"))).toEqual([]);
  });

  it("gives each write of a bulk writer its own outcome", async () => {
    const { db } = await start();
    await seed(db, { "a/1": { n: 1 } });
    const writer = db.bulkWriter();
    const outcomes = Promise.allSettled(["a/1", "a/2"].map((at) => writer.create(db.doc(at), {})));
    await writer.close();
    expect(await outcomes).toMatchObject([
      { reason: { code: status.ALREADY_EXISTS } },
      { status: "fulfilled" },
    ]);
    expect((await db.doc("a/1").get()).data()).toEqual({ n: 1 });
  });

  it("keeps projects apart", async () => {
    const { db, host } = await start();
    await seed(db, { "a/1": {} });
    const other = connect(host, "another-project");
    await seed(other, { "a/2": {} });
    expect([await ids(db.collection("a")), await ids(other.collection("a"))]).toEqual([
      ["1"],
      ["2"],
    ]);
  });
});

describe("queries", () => {
  const mixed = {
    "a/1": { v: 1, tags: ["x", "y"] },
    "a/2": { v: 2.5, tags: ["y", 7] },
    "a/null": { v: null, tags: "x" },
    "a/text": { v: "1", tags: [] },
    "a/without": {},
  };

  it.each([
    ["v", "==", null, ["null"]],
    ["v", "!=", null, ["1", "2", "text"]],
    ["v", "!=", 1, ["2", "text"]],
    ["v", "<", 9, ["1", "2"]],
    ["v", ">=", "", ["text"]],
    ["v", "in", [2.5, 3], ["2"]],
    ["v", "not-in", [1], ["2", "text"]],
    ["tags", "array-contains", "x", ["1"]],
    ["tags", "array-contains", 7, ["2"]],
    ["tags", "array-contains-any", ["y", "z"], ["1", "2"]],
  ] as const)("filters by %s %s %j", async (field, op, value, expected) => {
    const { db } = await start();
    await seed(db, mixed);
    expect(await ids(db.collection("a").where(field, op, value))).toEqual(expected);
  });

  it("joins alternatives, and leaves out documents that lack the sort field", async () => {
    const { db } = await start();
    await seed(db, mixed);
    const either = Filter.or(
      Filter.where("v", "==", "1"),
      Filter.where("tags", "array-contains", "x"),
    );
    expect(await ids(db.collection("a").where(either))).toEqual(["1", "text"]);
    expect(await ids(db.collection("a").orderBy("v"))).toEqual(["null", "1", "2", "text"]);
  });

  it("pages by cursor and by offset", async () => {
    const fields = [
      { fieldPath: "x", order: "ASCENDING" },
      { fieldPath: "y", order: "DESCENDING" },
    ];
    const { db } = await start({
      indexes: { indexes: [{ collectionGroup: "a", queryScope: "COLLECTION", fields }] },
    });
    await seed(db, {
      "a/p": { x: 1, y: 1 },
      "a/q": { x: 1, y: 2 },
      "a/r": { x: 2, y: 5 },
      "a/s": { x: 2, y: 5 },
    });
    const sorted = db.collection("a").orderBy("x").orderBy("y", "desc");
    expect(await ids(sorted)).toEqual(["q", "p", "s", "r"]);
    expect(await ids(sorted.startAfter(1, 2))).toEqual(["p", "s", "r"]);
    expect(await ids(sorted.startAt(1, 1).endBefore(2))).toEqual(["p"]);
    expect(await ids(sorted.endAt(1))).toEqual(["q", "p"]);
    expect(await ids(sorted.startAfter(await db.doc("a/s").get()))).toEqual(["r"]);
    expect(await ids(sorted.offset(1).limit(2))).toEqual(["p", "s"]);
    const byName = db.collection("a").orderBy(FieldPath.documentId());
    expect(await ids(byName.startAfter("q"))).toEqual(["r", "s"]);
  });

  it("selects fields, counts and sums", async () => {
    const { db } = await start();
    await seed(db, mixed);
    const first = db.collection("a").limit(1);
    expect((await first.select("v").get()).docs[0].data()).toEqual({ v: 1 });
    expect((await first.select().get()).docs[0].data()).toEqual({});
    expect((await db.collection("a").count().get()).data()).toEqual({ count: 5 });
    const totals = db.collection("a").aggregate({
      count: AggregateField.count(),
      sum: AggregateField.sum("v"),
      average: AggregateField.average("v"),
    });
    expect((await totals.get()).data()).toEqual({ count: 4, sum: 3.5, average: 1.75 });
  });

  it("reaches documents under parents that do not exist", async () => {
    const { db } = await start();
    await seed(db, { "a/1/c/x": {}, "a/1-/c/y": {}, "b/1": {} });
    expect(await ids(db.collectionGroup("c"))).toEqual(["x", "y"]);
    expect((await db.listCollections()).map(({ id }) => id)).toEqual(["a", "b"]);
    expect((await db.collection("a").listDocuments()).map(({ id }) => id)).toEqual(["1", "1-"]);
    expect((await db.doc("a/1").listCollections()).map(({ id }) => id)).toEqual(["c"]);

    await db.recursiveDelete(db.doc("a/1"));
    expect(await ids(db.collectionGroup("c"))).toEqual(["y"]);
    await db.recursiveDelete(db.collection("a"));
    expect((await db.listCollections()).map(({ id }) => id)).toEqual(["b"]);
  });
});

test("an `in` filter takes 30 values, as Firestore's does, and no more", async () => {
  const { db } = await start();
  await seed(db, numbered("rows", 40));
  const among = (count) => db.collection("rows").where("n", "in", [...Array(count).keys()]);
  expect((await among(30).get()).size).toBe(30);
  expect(await ids(among(25).where("n", "==", 24))).toEqual(["24"]);
  await expect(among(31).get()).rejects.toMatchObject({ code: 3 });
});
