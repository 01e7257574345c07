import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/change";
import type { License } from "../../core/records/license";
import type { TemplateName } from "../../core/records/mail";
import { type Product, variantOf } from "../../core/records/product";
import { isoDate } from "../../core/time";
import { queueMail } from "./outbox";
import type { MergeValues } from "./render";
import type { EmailReport } from "./status";

interface Notice {
  template: TemplateName;
  product: Product;
  license: License;
  values?: MergeValues;
  report?: EmailReport;
}

/** Emails a licence's holder, if it has one. */
export function notify(change: Change, scope: Scope, notice: Notice): void {
  const { template, product, license, report } = notice;
  if (license.email === null) {
    if (report) report.emailStatus = "no_address";
    return;
  }
  const values: MergeValues = {
    customer_name: license.name ?? license.email,
    product_name: product.name,
    variant_name: variantOf(product, license)?.name ?? "",
    license_key: `XXXX-XXXX-XXXX-${license.keyLast4}`,
    expires_at: license.expiresAt === null ? "never" : isoDate(license.expiresAt),
    activation_limit: String(license.activationLimit ?? "unlimited"),
    ...notice.values,
  };
  const letter = {
    template,
    to: license.email,
    productId: product.id,
    licenseId: license.id,
    values,
  };
  queueMail(change, scope, letter, report);
}
