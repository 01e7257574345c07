import { publicOperation } from "../../../core/request/operation";
import { loadLicenseByKey } from "../../activations/license-context";
import { validate } from "../../activations/validate-license";
import { storeRecoverableKey } from "../../licenses/recoverable-keys";
import { answer, answerFor, refusalOf } from "./answer";
import { instanceId, instanceNotFound, isOpen, keyInput, readInstance } from "./opening";

export const validateInstance = publicOperation({
  summary:
    "Check a key, or one of its instances, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "validate",
  readOnly: true,
  startsEarly: true,
  input: { ...keyInput, instanceId: instanceId.optional() },
  output: answer.shape,
  async run({ instanceId, ...key }, context) {
    if (instanceId === undefined) {
      const holder = await loadLicenseByKey(key, isOpen);
      await storeRecoverableKey(holder, context);
      const now = Date.now();
      return answerFor(holder, refusalOf(holder.license, now), now);
    }
    const {
      licenseContext: claim,
      code,
      now,
    } = await validate(await readInstance(key, instanceId), context);
    if (code === "not_activated" || code === "fingerprint_mismatch") throw instanceNotFound();
    return answerFor(claim, refusalOf(claim.license, now), now);
  },
});
