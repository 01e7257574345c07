import type { TemplateName } from "../../core/records/outbox";
import { DAY, isoDate } from "../../shared/time";
import type { MergeValues } from "./render";
import { carriesKey, tagsOf } from "./tags";

export const SAMPLE_RECIPIENT = "customer@example.com";

/** Values for the tags that this message fills, and for no other. */
export function sampleValues(template: TemplateName, portalUrl: string): MergeValues {
  const expiry = isoDate(Date.now() + 7 * DAY);
  const all: MergeValues = {
    customer_name: "Sample Customer",
    product_name: "Sample Product",
    variant_name: "Business",
    license_key: "ABCD-EFGH-JKMN-PQRS",
    activation_limit: "5",
    expires_at: expiry,
    license_term: `${template === "trial_created" ? "Trial" : "Valid"} until ${expiry}`,
    deactivated_count: "2",
    download_url: portalUrl,
    payment_url: "https://example.com/invoice",
    sign_in_url: `${portalUrl}#token=sample`,
  };
  const values = Object.fromEntries(
    tagsOf(template).flatMap((tag) => (all[tag] ? [[tag, all[tag]]] : [])),
  );
  const isMasked = !carriesKey(template) && template !== "portal_link";
  return isMasked ? { ...values, license_key: "XXXX-XXXX-XXXX-PQRS" } : values;
}
