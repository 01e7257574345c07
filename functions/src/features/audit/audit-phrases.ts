import type { AuditEvent } from "../../core/records/audit";
import { minorUnitsIn } from "../../shared/money";

// The parts that the audit log's sentences are made of. Each copes with a row that lacks its fact.

/** A row, with what was looked up about it. Null is "none, or no longer known". */
export interface Told extends Pick<AuditEvent, "details" | "licenseId"> {
  holder: string | null;
  productName: string | null;
  variantName: string | null;
  place: string | null;
  /** Whether its licence was bought in Stripe's test mode. */
  isTestLicense: boolean;
}

/** `customer_email` and `customerEmail` both become "customer email". */
export function words(name: string): string {
  return name
    .replace(/[._]|(?<=[a-z])(?=[A-Z])/g, " ")
    .toLowerCase()
    .replace("license", "licence");
}

const FIELD_NAMES = new Map([
  ["activationLimit", "seat limit"],
  ["expiresAt", "expiry"],
]);

export function counted(count: unknown, noun: string): string {
  return `${typeof count === "number" ? count : "some"} ${noun}${count === 1 ? "" : "s"}`;
}

/** The text, after its lead-in. Nothing if there is none. */
export function optional(lead: string, text: unknown): string {
  return text === null || text === undefined || text === "" ? "" : `${lead}${String(text)}`;
}

export function license({ holder, productName, licenseId }: Told): string {
  const kind = productName === null ? "licence" : `${productName} licence`;
  return holder === null ? `${kind}${optional(" ", licenseId)}` : `${holder}'s ${kind}`;
}

export function product({ productName, details }: Told): string {
  return productName ?? String(details.slug ?? "a product that is now deleted");
}

export function variant(told: Told): string {
  const name = told.variantName === null ? "a variant" : `the variant ${told.variantName}`;
  return `${name} of ${product(told)}`;
}

export function version({ details }: Told): string {
  return details.version === undefined ? "a release" : `version ${String(details.version)}`;
}

export function release(told: Told): string {
  return `${version(told)} of ${product(told)}`;
}

export function fields({ details }: Told): string {
  const names = Array.isArray(details.fields) ? details.fields : [];
  return optional(": ", names.map((name) => FIELD_NAMES.get(name) ?? words(name)).join(", "));
}

export function money({ details }: Told, minor: unknown = details.amount): string {
  const { currency } = details;
  if (typeof minor !== "number" || typeof currency !== "string") return "an unknown amount";
  // British English writes US$ and CA$, where American writes a bare $ for one of them.
  return (minor / minorUnitsIn(currency)).toLocaleString("en-GB", { style: "currency", currency });
}

/** A row that does not say for itself goes by its licence. */
export function mode({ details, isTestLicense }: Told): string {
  return (details.isTest ?? isTestLicense) ? " (test mode: no real money)" : "";
}

const givenBack = ({ details }: Told): number => Number(details.amount) - Number(details.net);

/** Stripe's events come in any order, so a refund can be known before its payment. */
export function alreadyGone(told: Told): string {
  const gone = givenBack(told);
  return gone > 0 ? `, of which ${money(told, gone)} was already given back` : "";
}

/** What a `payment.updated` row says has happened to its payment. */
export function paymentChange(told: Told): string {
  const { refunded, refundedNow, dispute } = told.details;
  const payment = `the payment of ${money(told)} for ${license(told)}`;
  const news: string[] = [];
  if (typeof refundedNow === "number" && refundedNow > 0) {
    const total = refunded === refundedNow ? "" : `, ${money(told, refunded)} in all`;
    news.push(`refunded ${money(told, refundedNow)} of ${payment}${total}`);
  }
  if (dispute) news.push(`a dispute was ${String(dispute)} over ${payment}`);
  if (news.length > 0) return news.join("; ");
  // Older rows say only what is left.
  const gone = givenBack(told);
  return gone > 0 ? `${money(told, gone)} of ${payment} has been given back` : `updated ${payment}`;
}
