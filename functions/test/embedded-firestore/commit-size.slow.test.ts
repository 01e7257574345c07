import { status } from "@grpc/grpc-js";
import { ids, numbered, seed, start } from "./support";

describe("writes", () => {
  it("counts the index entries that a commit changes towards its 10 MiB", async () => {
    // A list of 1,000 numbers is 8 kB, and over 100 kB with an index entry for each.
    const list = Array.from({ length: 1000 }, (_, n) => n);
    const lists = (collection, count, more = {}) =>
      Object.fromEntries(
        Object.keys(numbered(collection, count)).map((path) => [path, { list, ...more }]),
      );
    const fieldOverrides = [{ collectionGroup: "exempt", fieldPath: "list", indexes: [] }];
    const { db } = await start({ indexes: { fieldOverrides } });
    const tooBig = { code: status.INVALID_ARGUMENT, details: expect.stringMatching(/too big/) };

    await expect(seed(db, lists("listed", 120))).rejects.toMatchObject(tooBig);
    expect(await ids(db.collection("listed"))).toEqual([]);
    await seed(db, lists("exempt", 120));
    for (const [path, data] of Object.entries(lists("listed", 120))) await db.doc(path).set(data);
    await seed(db, lists("listed", 120, { changed: true }));

    const deletion = db.batch();
    for (const path of Object.keys(lists("listed", 120))) deletion.delete(db.doc(path));
    await expect(deletion.commit()).rejects.toMatchObject(tooBig);
  });
});
