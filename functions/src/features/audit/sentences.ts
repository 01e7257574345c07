import type { AuditEvent } from "../../core/records/audit";
import { type AuditAction, isAuditAction } from "../../shared/audit-actions";
import { minorUnitsIn } from "../../shared/money";

// The parts that the audit log's sentences are made of. Each copes with a row that lacks its fact.

/** A row, with what was looked up about it. Null is "none, or no longer known". */
export interface EventContext extends Pick<AuditEvent, "details" | "licenseId"> {
  customer: string | null;
  productName: string | null;
  variantName: string | null;
  installationName: string | null;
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

export function license({ customer: holder, productName, licenseId }: EventContext): string {
  const kind = productName === null ? "licence" : `${productName} licence`;
  return holder === null ? `${kind}${optional(" ", licenseId)}` : `${holder}'s ${kind}`;
}

export function product({ productName, details }: EventContext): string {
  return productName ?? String(details.slug ?? "a product that is now deleted");
}

export function variant(told: EventContext): string {
  const name = told.variantName === null ? "a variant" : `the variant ${told.variantName}`;
  return `${name} of ${product(told)}`;
}

export function version({ details }: EventContext): string {
  return details.version === undefined ? "a release" : `version ${String(details.version)}`;
}

export function release(told: EventContext): string {
  return `${version(told)} of ${product(told)}`;
}

export function fields({ details }: EventContext): string {
  const names = Array.isArray(details.fields) ? details.fields : [];
  return optional(": ", names.map((name) => FIELD_NAMES.get(name) ?? words(name)).join(", "));
}

export function money({ details }: EventContext, minor: unknown = details.amount): string {
  const { currency } = details;
  if (typeof minor !== "number" || typeof currency !== "string") return "an unknown amount";
  // British English writes US$ and CA$, where American writes a bare $ for one of them.
  return (minor / minorUnitsIn(currency)).toLocaleString("en-GB", { style: "currency", currency });
}

/** A row that does not say for itself goes by its licence. */
export function mode({ details, isTestLicense }: EventContext): string {
  return (details.isTest ?? isTestLicense) ? " (test mode: no real money)" : "";
}

const givenBack = ({ details }: EventContext): number =>
  Number(details.amount) - Number(details.net);

/** Stripe's events come in any order, so a refund can be known before its payment. */
export function alreadyGone(told: EventContext): string {
  const gone = givenBack(told);
  return gone > 0 ? `, of which ${money(told, gone)} was already given back` : "";
}

/** What a `payment.updated` row says has happened to its payment. */
export function paymentChange(told: EventContext): string {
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

const SOURCES = new Map<unknown, string>([
  ["trial", " as a trial"],
  ["stripe", " for a purchase"],
  ["import", " by an import"],
]);

const on = ({ installationName: place }: EventContext): string => optional(" on ", place);
const order = ({ details }: EventContext): string => `order${optional(" ", details.purchaseId)}`;
const subscription = ({ details }: EventContext): string =>
  `subscription${optional(" ", details.subscriptionId)}`;
const endpoint = ({ details }: EventContext): string =>
  `Stripe's webhook endpoint${optional(" ", details.endpointId)}`;
const code = ({ productName }: EventContext): string =>
  `a discount code${optional(" for ", productName)}`;
const refund = (t: EventContext): string => `a refund of ${money(t)} for ${license(t)}${mode(t)}`;
const meter = (t: EventContext): string =>
  `the meter${optional(" ", t.details.meter)} of ${license(t)}`;
const apiKey = ({ details }: EventContext): string => `API key${optional(" ", details.keyId)}`;
const webhook = ({ details }: EventContext): string => `webhook${optional(" ", details.webhookId)}`;

function email({ details: { template }, customer: holder }: EventContext): string {
  const name = typeof template === "string" ? `the "${words(template)}" email` : "an email";
  return `${name}${optional(" for ", holder)}`;
}

function reach({ details: { withdrawn, rolloutPercent } }: EventContext): string {
  if (withdrawn) return ", which is withdrawn";
  return typeof rolloutPercent === "number" ? `, whose rollout is ${rolloutPercent}%` : "";
}

/** The row's actor is shown beside it, so most start with their verb. None starts with a name. */
const SENTENCES: Record<AuditAction, (told: EventContext) => string> = {
  "license.created": (t) => `Issued ${license(t)}${SOURCES.get(t.details.source) ?? ""}`,
  "license.updated": (t) => `Changed ${license(t)}${fields(t)}`,
  "license.renewed": (t) => `Renewed ${license(t)}`,
  "license.extended": (t) => `Extended ${license(t)} by ${counted(t.details.days, "day")}`,
  "license.expired": (t) => `Marked ${license(t)} as expired`,
  "license.suspended": (t) => `Suspended ${license(t)}`,
  "license.cancelled": (t) => `Cancelled ${license(t)}`,
  "license.deleted": (t) => `Deleted ${license(t)}`,
  "license.erased": (t) => `Erased the customer from ${license(t)}`,
  "license.repaired": (t) => `Repaired ${license(t)} by an import${fields(t)}`,
  "license.key_rotated": (t) =>
    `Replaced the key of ${license(t)}, which freed ${counted(t.details.deactivatedSites, "seat")}`,
  "license.key_revealed": (t) => `Looked at the key of ${license(t)}`,
  "license.file_issued": (t) => `Issued an offline file for ${license(t)}${on(t)}`,
  "license.activated": (t) => `Activated ${license(t)}${on(t)}`,
  "license.reactivated": (t) => `Activated ${license(t)} again${on(t)}, under a new name or server`,
  "license.deactivated": (t) => `Freed a seat of ${license(t)}${on(t)}`,
  "license.leases_lapsed": (t) =>
    `Cleared ${counted(t.details.leases, "lapsed floating seat")} of ${license(t)}`,
  "license.reminded": (t) => `Queued a reminder that ${license(t)} is about to expire`,
  "license.reminder_missed": (t) => `No reminder went out before ${license(t)} expired`,
  "license.linked": (t) => `Linked ${license(t)} to ${subscription(t)}`,
  "license.unlinked": (t) => `Unlinked ${license(t)} from ${subscription(t)}`,
  "usage.limit_reached": (t) =>
    `Reached the limit${optional(" of ", t.details.limit)} on ${meter(t)}`,
  "usage.adjusted": (t) =>
    `Adjusted ${meter(t)}${optional(" from ", t.details.was)}${optional(" to ", t.details.used)}`,

  "payment.received": (t) => `Received ${money(t)} for ${license(t)}${alreadyGone(t)}${mode(t)}`,
  "payment.updated": (t) => `${paymentChange(t)}${mode(t)}`,
  "payment.failed": (t) => `A payment for ${license(t)} failed${mode(t)}`,
  "refund.requested": (t) => `Asked Stripe for ${refund(t)}`,
  "refund.made": (t) => `Stripe accepted ${refund(t)}`,
  "refund.refused": (t) => `Stripe refused ${refund(t)}`,
  "subscription.cancelled": (t) => `Cancelled ${subscription(t)} of ${license(t)}`,
  "billing.opened": (t) => `Opened Stripe's billing portal for ${license(t)}`,
  "order.unfulfilled": (t) => `No licence could be issued for the paid ${order(t)}`,
  "order.resolved": (t) => `Resolved the paid ${order(t)}`,
  "order.dismissed": (t) => `Dismissed the paid ${order(t)}`,
  "stripe.variant_unknown": (t) => `The paid ${order(t)} names no known variant of ${product(t)}`,
  "stripe.price_unknown": (t) =>
    `The subscription of ${license(t)} moved to a price that no variant has${optional(": ", t.details.priceIds)}`,
  "stripe_endpoint.created": (t) => `Created ${endpoint(t)}`,
  "stripe_endpoint.updated": (t) => `Changed ${endpoint(t)}`,
  "stripe_endpoint.switched_off": (t) => `Switched off ${endpoint(t)}`,
  "stripe_problem.dismissed": (t) =>
    `Dismissed a problem with Stripe${optional(": ", t.details.problemId)}`,

  "discount_code.created": (t) => `Created ${code(t)}`,
  "discount_code.updated": (t) => `Changed ${code(t)}${fields(t)}`,
  "discount_code.deleted": (t) => `Deleted ${code(t)}`,
  "discount_code.held": (t) => `A checkout set aside one use of ${code(t)}`,
  "discount_code.released": (t) => `An unfinished checkout gave back its use of ${code(t)}`,
  "discount_code.redeemed": (t) => `A purchase used ${code(t)}`,

  "product.created": (t) => `Created the product ${product(t)}`,
  "product.updated": (t) => `Changed ${product(t)}${fields(t)}`,
  "product.partly_deleted": (t) =>
    `Deleted ${counted(t.details.releases, "release")} and ${counted(t.details.discountCodes, "discount code")} of ${product(t)}`,
  "product.deleted": (t) => `Deleted the product ${product(t)}`,
  "variant.created": (t) => `Created ${variant(t)}`,
  "variant.updated": (t) => `Changed ${variant(t)}`,
  "variant.deleted": (t) => `Deleted ${variant(t)}`,
  "release.created": (t) => `Drafted ${release(t)}`,
  "release.published": (t) => `Published ${release(t)}`,
  "release.updated": (t) => `Changed ${release(t)}${reach(t)}`,
  "release.deleted": (t) => `Deleted ${release(t)}`,
  "release.downloaded": (t) => `Downloaded ${version(t)} with ${license(t)}`,

  "email.tested": () => "Asked for a test email",
  "email.retried": (t) => `Tried again to send ${email(t)}`,
  "email.discarded": (t) => `Discarded ${email(t)}`,
  "customer.email_changed": (t) =>
    `Changed a customer's address on ${counted(t.details.licenses, "licence")} and ${counted(t.details.records, "other record")}`,
  "portal.link_sent": (t) => `Queued a portal link for ${t.customer ?? "a customer"}`,
  "portal.signed_in": () => "A customer signed in to the portal",
  "portal.signed_out": () => "A customer signed out of the portal",
  "privacy.erased": (t) => `Erased ${counted(t.details.records, "stored record")} about a customer`,

  "session.started": () => "Signed in to the dashboard",
  "session.ended": () => "Signed out of the dashboard",
  "api_key.created": (t) =>
    `Created ${apiKey(t)}${optional(" for ", t.productName)}${optional(", with the level ", t.details.permissions)}`,
  "api_key.revoked": (t) => `Revoked ${apiKey(t)}`,
  "webhook.created": (t) => `Added ${webhook(t)}${optional(" for ", t.productName)}`,
  "webhook.updated": (t) => `Changed ${webhook(t)}${fields(t)}`,
  "webhook.deleted": (t) => `Deleted ${webhook(t)}`,
  "webhook.resent": (t) => `Sent ${counted(t.details.events, "event")} to ${webhook(t)} again`,
  "settings.updated": (t) => `Changed the settings${fields(t)}`,
  "signing_key.created": () => "Created a key for signing offline tokens",
  "checkup.started": () => "Started a checkup of the server",
  "checkup.ended": () => "Ended a checkup of the server",
};

/** For a row that a newer release wrote. */
function fallback(action: string, told: EventContext): string {
  const subject = told.licenseId === null ? told.productName : license(told);
  return `${words(action)}${optional(": ", subject)}`;
}

export function sentenceOf(action: string, told: EventContext): string {
  const text = isAuditAction(action) ? SENTENCES[action](told) : fallback(action, told);
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}
