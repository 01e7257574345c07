import { publicOperation } from "../../../core/request/operation";
import { changeSeats } from "../../activations/seat-changes";
import { answer, answerFor, refusalOf } from "./answer";
import { instanceId, instanceNotFound, keyInput, readInstance } from "./opening";

export const deactivateInstance = publicOperation({
  summary: "Give up a seat, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "deactivate",
  input: { ...keyInput, instanceId },
  output: answer.shape,
  async run({ instanceId, ...key }) {
    const { scope, product, license } = await readInstance(key, instanceId);
    const now = Date.now();
    if (refusalOf(license, now) === "disabled")
      return answerFor({ scope, product, license }, "disabled", now);

    const input = { ...key, productSlug: product.slug, machineFingerprint: instanceId };
    const after = await changeSeats(input, ({ seat }, seating) => {
      if (!seat) throw instanceNotFound();
      seating.free(seat);
      return seating.license;
    });
    return answerFor({ scope, product, license: after }, null, now);
  },
});
