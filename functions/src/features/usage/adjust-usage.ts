import { locks } from "../../core/db/locks";
import { integer, licenseRef, line } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { auditSubject } from "../licenses/store";
import { MAX_COUNT, tallyOf } from "./meters";
import { presentUsage, requireMeter, saveUsage, usageView, withTally } from "./tallies";

export const adjustUsage = operation({
  summary: "Set how much of a meter a licence has used in the current period",
  access: "write",
  input: { ...licenseRef, meter: line(50), used: integer(0, MAX_COUNT) },
  output: usageView.shape,
  async run({ meter: name, used, ...ref }, { scope }) {
    const { id } = await scope.loadLicense(ref);
    return scope.change(
      async (change) => {
        const before = await scope.loadLicense(ref, change.tx);
        const product = await scope.loadProduct(before.productId, change.tx);
        const meter = requireMeter(product, before, name);
        const tally = tallyOf(meter, before, change.now);
        if (used === tally.used) return presentUsage(meter, before, change.now);

        // Lowering the count clears `reachedLimit`, so that running out again is audited again.
        const reachedLimit = used < tally.used ? null : tally.reachedLimit;
        const license = withTally(product, before, { ...tally, used, reachedLimit });
        saveUsage(change, scope, license);
        const details = { meter: meter.name, was: tally.used, used };
        change.audit("usage.adjusted", { ...auditSubject(license), details });
        return presentUsage(meter, license, change.now);
      },
      { lock: locks.license(id) },
    );
  },
});
