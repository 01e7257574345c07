import type { License } from "../../core/records/license";
import { isoDate } from "../../shared/time";
import type { MergeTag, MergeValues } from "./render";

type Term = Pick<License, "expiresAt" | "expiryEnds" | "isTrial" | "subscription" | "renewsAt">;

/** How long a licence lasts, in a phrase. */
export function termOf({ expiresAt, expiryEnds, isTrial, subscription, renewsAt }: Term): string {
  if (expiresAt === null) return "Never expires";
  const until = isoDate(expiresAt);
  const renewal = subscription?.renews ? isoDate(renewsAt ?? expiresAt) : null;
  if (isTrial) return `Trial until ${until}${renewal ? ", when your subscription starts" : ""}`;
  if (expiryEnds === "updates") {
    return renewal
      ? `Yours to keep. Updates renew automatically on ${renewal}`
      : `Yours to keep, with updates until ${until}`;
  }
  return renewal ? `Renews automatically on ${renewal}` : `Valid until ${until}`;
}

const DETAILS: [label: string, tag: MergeTag][] = [
  ["Product", "product_name"],
  ["Plan", "variant_name"],
  ["Seats", "activation_limit"],
  ["Licence", "license_term"],
  ["Download", "download_url"],
];

/** What was bought, as a paragraph of a template. It leaves out the lines that would be blank. */
export function detailsOf(values: MergeValues): string {
  return DETAILS.filter(([, tag]) => values[tag])
    .map(([label, tag]) => `${label}: {${tag}}`)
    .join("\n");
}
