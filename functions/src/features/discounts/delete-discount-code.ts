import { z } from "zod";
import { operation } from "../../core/request/operation";
import { discountView, presentDiscount, requireDiscount } from "./discount-fields";
import { code } from "./redeem";
import { removeDiscount } from "./uses";

export const deleteDiscountCode = operation({
  summary: "Delete a discount code",
  access: "admin",
  input: { code },
  output: { deleted: z.boolean(), discountCode: discountView },
  run: ({ code }, { scope }) =>
    scope.change(async (change) => {
      const discount = await requireDiscount(scope, code, change.tx);
      removeDiscount(change, scope, discount);
      change.audit("discount_code.deleted", {
        productId: discount.productId,
        details: { discountId: discount.id },
      });
      return { deleted: true, discountCode: presentDiscount(discount) };
    }),
});
