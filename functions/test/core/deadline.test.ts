import { describeEmbedded, useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import { TEST_TIMEOUTS } from "../support/timeouts";

const keyward = useKeyward();

/** Moves the clock that deadlines are kept by, by a share of one deadline. */
function spend(share) {
  const now = performance.now.bind(performance);
  performance.now = () => now() + share * TEST_TIMEOUTS.database;
}

describeEmbedded("the wait at the rate limiter counts against a change's deadline", () => {
  test.each([
    [0, "200", 2],
    [0.6, "503 service_unavailable", 1],
  ])("%d of it there, and 0.5 on a failed commit, gives %s", async (share, expected, commits) => {
    const { id } = await (await keyward.shop()).license();
    let attempts = 0;
    keyward.firestore.faults.set({
      commit(paths) {
        if (paths[0].startsWith("rateBuckets/")) spend(share);
        if (!paths.some((path) => path.includes("/licenses/")) || ++attempts > 1) return "ok";
        spend(0.5);
        return "abort";
      },
    });
    const reply = await keyward.call("updateLicense", { licenseId: id, name: "Ann" }, asOperator);
    expect([outcome(reply), attempts]).toEqual([expected, commits]);
  });
});
