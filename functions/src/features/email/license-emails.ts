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
  /** Added to the values that the licence gives. Only these can hold the whole key. */
  values?: MergeValues;
  /** Filled in with what became of the email. */
  report?: EmailReport;
}

/** Queues an email to a licence's owner, if it has one, in the change's own commit. */
export function queueLicenseEmail(change: Change, scope: Scope, message: LicenseEmail): void {
  const { product, license, report } = message;
  if (license.email === null) {
    if (report) report.emailStatus = "no_address";
    return;
  }
  const renewsUpdates =
    message.template === "license_renewed" &&
    license.expiryEnds === "updates" &&
    license.expiresAt !== null;
  const template = renewsUpdates ? "updates_renewed" : message.template;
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
    ...message.values,
  };
  const request = {
    template,
    to: license.email,
    productId: product.id,
    licenseId: license.id,
    values,
  };
  queueMail(change, scope, request, report);
}
