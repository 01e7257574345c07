import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import { id } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { revealedKeyView, revealLicenseKey } from "../../licenses/operations";

function advice(_: Product, { hold }: License): string {
  const remedy = hold === "cancelled" ? "" : ", or get a new key";
  return `We have no copy of this key. Look for it in the email that it came in${remedy}.`;
}

export const portalRevealKey = customerOperation({
  summary: "Show the key of the customer's own licence, where its product has `recoverableKeys`",
  input: { licenseId: id },
  output: revealedKeyView.shape,
  run: (ref, { scope }) => revealLicenseKey(scope, ref, advice),
});
