import fc from "fast-check";
import { splitIntoCommits } from "../../src/features/licenses/commit-size";

fc.configureGlobal({ seed: 2027, numRuns: 50 });

const text = fc.option(fc.string({ unit: "grapheme", maxLength: 200, size: "max" }));
const license = fc.record({ email: text, name: text, seats: fc.integer({ min: 0, max: 400 }) });

test("batches keep every licence, in order, and none is empty", () => {
  fc.assert(
    fc.property(fc.array(license, { maxLength: 30, size: "max" }), (licenses) => {
      const batches = splitIntoCommits(licenses, ({ seats }) => seats);
      expect(batches.flat()).toEqual(licenses);
      expect(batches).not.toContainEqual([]);
    }),
  );
});

test("a licence that is over the budget by itself goes alone", () => {
  const [small, huge] = [0, 5000].map((seats) => ({ email: null, name: null, seats }));
  expect(splitIntoCommits([small, small, huge, small], ({ seats }) => seats)).toEqual([
    [small, small],
    [huge],
    [small],
  ]);
});
