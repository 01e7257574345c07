import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { readSeatTurnover, seatTurnover } from "./seat-turnover";
import { readTrialConversion, trialConversion } from "./trial-conversion";

export const getAdoption = operation({
  summary: "Say what became of twelve months' trials, and whose seats change hands unusually often",
  access: "read",
  readOnly: true,
  input: { productId: productRef.optional() },
  output: { trials: trialConversion, turnover: seatTurnover },
  async run(input, { scope }) {
    const productId = await scope.loadProductFilter(input.productId);
    const now = Date.now();
    const [trials, turnover] = await Promise.all([
      readTrialConversion(scope, productId, now),
      readSeatTurnover(scope, productId, now),
    ]);
    return { trials, turnover };
  },
});
