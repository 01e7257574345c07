import { isDeepStrictEqual } from "node:util";
import { changedFields } from "../../core/db/change";
import { operation } from "../../core/request/operation";
import {
  discountFields,
  discountView,
  presentDiscount,
  requireDiscount,
  requireOneKind,
} from "./discount-fields";
import { code } from "./redeem";
import { deleteTallies } from "./uses";

export const updateDiscountCode = operation({
  summary: "Change the given fields of a discount code",
  access: "write",
  input: { code, ...discountFields.shape },
  output: { discountCode: discountView },
  run: ({ code, productId: ref, ...fields }, { scope }) =>
    scope.change(async (change) => {
      const { tx, audit } = change;
      const before = await requireDiscount(scope, code, tx);
      const productId = ref === undefined ? before.productId : await scope.loadProductFilter(ref);
      const discount = { ...before, ...fields, productId };
      requireOneKind(discount);
      if (!isDeepStrictEqual(discount, before)) {
        // `uses` now holds the tallies, so a new limit counts every use so far.
        tx.set(scope.discounts.doc(code), discount);
        deleteTallies(change, scope, before);
        const changed = changedFields({ ...fields, productId }, before, discount);
        const details = { discountId: discount.id, fields: changed };
        audit("discount_code.updated", { productId, details });
      }
      return { discountCode: presentDiscount(discount) };
    }),
});
