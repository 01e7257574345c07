import { z } from "zod";
import { loadProductBySlug } from "../../core/auth/resolve-scope";
import { productSlug } from "../../core/request/fields";
import { publicOperation } from "../../core/request/operation";
import { discountView, presentDiscount } from "./discount-fields";
import { problemWith, tryLoadDiscount } from "./redeem";

const terms = discountView.pick({
  code: true,
  percentOff: true,
  amountOff: true,
  currency: true,
  trialDays: true,
  expiresAt: true,
});

export const validateDiscountCode = publicOperation({
  summary: "Say whether a discount code can be used on a product, and on what terms",
  limit: "discounts",
  readOnly: true,
  startsEarly: true,
  input: { productSlug, code: z.string().max(200) },
  output: {
    valid: z.boolean(),
    reason: z.enum(["unknown", "expired", "used_up"]).nullable(),
    ...terms.partial().shape,
  },
  async run(input) {
    const { scope, product } = await loadProductBySlug(input.productSlug);
    const discount = await tryLoadDiscount(scope, input.code);
    const reason = problemWith(discount, product.id, Date.now());
    if (reason || !discount) return { valid: false, reason };
    return { valid: true, reason, ...terms.parse(presentDiscount(discount)) };
  },
});
