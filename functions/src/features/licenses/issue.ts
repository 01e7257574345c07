import type { Scope } from "../../core/auth/scope";
import { generateKey } from "../../core/crypto/license-key";
import type { Change } from "../../core/db/change";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { queueLicenseEmail } from "../email/license-emails";
import type { EmailReport } from "../email/outbox";
import { insertLicense, type NewLicense } from "./store";

/** Makes a licence with a new key, and emails the key to its holder. */
export function issueLicense(
  change: Change,
  scope: Scope,
  product: Product,
  fields: NewLicense,
  { sendEmail = true, report }: { sendEmail?: boolean; report?: EmailReport } = {},
): { license: License; licenseKey: string } {
  const licenseKey = generateKey();
  const license = insertLicense(change, scope, product, licenseKey, fields);
  if (sendEmail) {
    const template = license.isTrial ? "trial_created" : "license_created";
    queueLicenseEmail(change, scope, {
      template,
      product,
      license,
      values: { license_key: licenseKey },
      report,
    });
  }
  return { license, licenseKey };
}
