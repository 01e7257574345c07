import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import type { License } from "../../core/records/license";
import type { TemplateName } from "../../core/records/outbox";
import { type Product, variantOf } from "../../core/records/product";
import { isoDate } from "../../shared/time";
import { describeTerm } from "./compose";
import { type EmailReport, queueMail } from "./outbox";
import type { MergeValues } from "./render";
import { carriesKey } from "./tags";

interface LicenseEmail {
  template: TemplateName;
  product: Product;
  license: License;
  values?: MergeValues;
  report?: EmailReport;
}

/** Emails a licence's holder, if it has one. */
export function queueLicenseEmail(change: Change, scope: Scope, notice: LicenseEmail): void {
  const { product, license, report } = notice;
  if (license.email === null) {
    if (report) report.emailStatus = "no_address";
    return;
  }
  const renewsUpdates =
    notice.template === "license_renewed" &&
    license.expiryEnds === "updates" &&
    license.expiresAt !== null;
  const template = renewsUpdates ? "updates_renewed" : notice.template;
  const values: MergeValues = {
    customer_name: license.name ?? license.email,
    product_name: product.name,
    variant_name: variantOf(product, license)?.name ?? "",
    license_key: `XXXX-XXXX-XXXX-${license.keyLast4}`,
    expires_at: license.expiresAt === null ? "never" : isoDate(license.expiresAt),
    activation_limit: String(license.activationLimit ?? "unlimited"),
    license_term: describeTerm(license),
    product_id: carriesKey(template) ? String(product.id) : undefined,
    product_keeps_keys: product.recoverableKeys ? "true" : undefined,
    product_url: product.homepageUrl ?? undefined,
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
