import { randomId } from "../../core/crypto/secrets";
import { loadOne } from "../../core/db/reads";
import type { Discount } from "../../core/records/discount";
import { operation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { discountFields, discountView, presentDiscount, requireOneKind } from "./discount-fields";
import { code } from "./redeem";

export const createDiscountCode = operation({
  summary: "Create a code for a percentage off, an amount off, or free trial days",
  access: "write",
  idempotent: true,
  input: { code, ...discountFields.shape },
  output: { discountCode: discountView },
  async run({ productId: ref, ...fields }, { scope }) {
    const productId = await scope.loadProductFilter(ref);
    return scope.change(async (change) => {
      const discount: Discount = {
        id: randomId(),
        percentOff: null,
        amountOff: null,
        currency: null,
        trialDays: null,
        maxUses: null,
        expiresAt: null,
        isActive: true,
        ...fields,
        productId,
        uses: 0,
        holds: {},
        createdAt: change.now,
      };
      requireOneKind(discount);
      const doc = scope.discounts.doc(discount.code);
      if (await loadOne(doc, change.tx)) {
        throw new ApiError("discount_code_exists", "This `code` exists already.");
      }
      scope.register(change);
      change.tx.create(doc, discount);
      change.audit("discount_code.created", { productId, details: { discountId: discount.id } });
      return { discountCode: presentDiscount(discount) };
    });
  },
});
