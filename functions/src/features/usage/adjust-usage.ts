import { integer, licenseRef, line } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { changeLicense } from "../licenses/change-license";
import { about } from "../licenses/store";
import { MAX_COUNT, tallyOf } from "./meters";
import { reading, readingOf, requireMeter, saveUsage, withTally } from "./tallies";

export const adjustUsage = operation({
  summary: "Set how much of a meter a licence has used in the current period",
  access: "write",
  input: { ...licenseRef, meter: line(50), used: integer(0, MAX_COUNT) },
  output: reading.shape,
  run: ({ meter: name, used, ...ref }, { scope }) =>
    changeLicense(scope, ref, async (change, before) => {
      const product = await scope.product(before.productId, change.tx);
      const meter = requireMeter(product, before, name);
      const tally = tallyOf(meter, before, change.now);
      if (used === tally.used) return readingOf(meter, before, change.now);

      // Once staff have made room, running out again is news.
      const reachedLimit = used < tally.used ? null : tally.reachedLimit;
      const license = withTally(product, before, { ...tally, used, reachedLimit });
      saveUsage(change, scope, license);
      const details = { meter: meter.name, was: tally.used, used };
      change.audit("usage.adjusted", { ...about(license), details });
      return readingOf(meter, license, change.now);
    }),
});
