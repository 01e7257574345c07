import { randomUUID } from "node:crypto";
import { line } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { hasCode } from "../../../shared/errors";
import { activate } from "../../activations/activate-license";
import { loadLicenseByKey } from "../../activations/license-context";
import { REFUSALS } from "../../activations/verdict";
import { answer, answerFor, refusalOf } from "./answer";
import { isOpen, keyInput } from "./opening";

export const activateInstance = publicOperation({
  summary: "Take a new seat, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "activate",
  input: { ...keyInput, instanceName: line(255).min(3) },
  output: answer.shape,
  async run({ instanceName, ...key }) {
    const { product } = await loadLicenseByKey(key, isOpen);
    try {
      const { licenseContext: held, now } = await activate({
        licenseKey: key.licenseKey,
        productSlug: product.slug,
        machineFingerprint: randomUUID(),
        hostname: instanceName,
      });
      return await answerFor(held, null, now);
    } catch (error) {
      if (!hasCode(error, "activation_limit_reached", ...REFUSALS)) throw error;
      // Read again, as another activation may have taken the last seat since.
      const holder = await loadLicenseByKey(key, isOpen);
      const now = Date.now();
      return answerFor(holder, refusalOf(holder.license, now) ?? "limit_reached", now);
    }
  },
});
