import type { Account, Plan } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import { type Product, variantOf } from "../../../core/records/product";
import { variantTermsOf } from "../../licenses/store";
import type { Entry } from "./entry";
import { isReversed } from "./purchase";
import { type Terms, termsFrom } from "./terms";

// Posting brings a licence into line with its ledger. It first notes what people have done to the
// licence, and then applies only what the news changed, so that it undoes none of that. It is pure.

/** A licence that has been paid for no time yet. */
export const UNPAID = {
  ...variantTermsOf(undefined),
  hold: null as License["hold"],
  isTrial: true,
  expiresAt: null as License["expiresAt"],
  graceDays: 0,
  subscription: null as License["subscription"],
  renewsAt: null as License["renewsAt"],
  reversedPayments: [] as string[],
  refunded: false,
  stripeCustomerId: null as License["stripeCustomerId"],
  isTest: false,
};

export type Posted = typeof UNPAID;

export interface Posting {
  product: Product;
  /** The licence's purchases without this news, and with it. */
  before: Entry[];
  after: Entry[];
  graceDays: number;
}

const asExpiry = (until: number): number | null => (until === Infinity ? null : until);

/** For a licence's first purchase. A trial's time is not added to. */
function openAccount(license: Posted, [first]: Entry[]): Account {
  const { variantId, quantity, activationLimit, licenseType, expiryEnds, expiresAt, hold } =
    license;
  const tier = { variantId, quantity, activationLimit, licenseType, expiryEnds };
  const until =
    hold === "expired" ? Math.min(expiresAt ?? Infinity, first?.startedAt ?? 0) : expiresAt;
  // A linked subscriber's time came from that same subscription, which has it on record.
  const isOwn = !license.isTrial && first?.sale.kind !== "linked";
  const left = { expiresAt, plan: license.isTrial ? null : { variantId, quantity } };
  return {
    purchaseIds: [],
    opening: isOwn ? { until, tier } : null,
    grant: null,
    forgiven: [],
    left,
  };
}

/** Format 1 kept purchases and no account. */
function inferAccount(before: Entry[]): Account {
  const paidBefore = before[0]?.sale.paidBefore;
  const opening = paidBefore ? { until: paidBefore, tier: null } : null;
  const gifts = { opening, grant: null, forgiven: [] };
  const { until, plan } = termsFrom(before, gifts);
  const left = { expiresAt: asExpiry(until), plan: plan === "opening" ? null : plan };
  return { purchaseIds: [], ...gifts, left };
}

function withGifts(account: Account, license: Posted, { before, after }: Posting): Account {
  const known = before.flatMap(({ purchase }) => [purchase.id, ...Object.keys(purchase.payments)]);
  const lifted = termsFrom(before, account).reversedPayments.filter(
    (id) => !license.reversedPayments.includes(id),
  );
  const isStillReversed = (id: string): boolean =>
    after.some(({ purchase: { payments } }) => payments[id] && isReversed(payments[id]));
  const isMoved = license.expiresAt !== account.left.expiresAt;
  return {
    ...account,
    grant: isMoved ? { until: license.expiresAt, after: known } : account.grant,
    forgiven: [...account.forgiven, ...lifted].filter(isStillReversed),
  };
}

function expiryAfter({ expiresAt }: Posted, was: Terms, { until }: Terms): number | null {
  if (until === was.until || until === 0) return expiresAt;
  return asExpiry(until > was.until ? until : Math.min(until, expiresAt ?? Infinity));
}

function onPlan<T extends Posted>(license: T, product: Product, was: Plan | null, plan: Plan): T {
  const variant = variantOf(product, plan);
  if (!variant) return license;
  const terms = variantTermsOf(variant, plan.quantity);
  if (license.variantId === variant.id && license.quantity === plan.quantity) return license;
  // An upgrade must not take away seats that a person added.
  const before = was && variantTermsOf(variantOf(product, was), was.quantity).activationLimit;
  const [had, gets] = [license.activationLimit ?? Infinity, terms.activationLimit ?? Infinity];
  const keepsSeats = before !== null && gets >= before && had > gets;
  return { ...license, ...terms, ...(keepsSeats && { activationLimit: license.activationLimit }) };
}

export function post<T extends Posted>(
  found: T,
  stored: Account | undefined,
  posting: Posting,
): { license: T; account: Account } {
  const { product, before, after } = posting;
  const opened = before.length === 0 ? openAccount(found, after) : (stored ?? inferAccount(before));
  const account = withGifts(opened, found, posting);
  const [was, terms] = [termsFrom(before, account), termsFrom(after, account)];
  const { subscription, renewsAt, reversedPayments, refunded } = terms;
  const isPurchase = after.length > before.length;

  let license = { ...found, subscription, renewsAt, reversedPayments, refunded };
  if (isPurchase) license = { ...license, isTrial: false };

  const tier = terms.plan === "opening" ? account.opening?.tier : undefined;
  const plan = (terms.plan === "opening" ? tier : terms.plan) ?? account.left.plan;
  const last = account.left.plan;
  if (
    plan &&
    (isPurchase || plan.variantId !== last?.variantId || plan.quantity !== last.quantity)
  ) {
    license = tier ? { ...license, ...tier } : onPlan(license, product, last, plan);
  }

  if (terms.isOnFreeDays) license.expiryEnds = found.isTrial ? "use" : found.expiryEnds;
  else if (was.isOnFreeDays)
    license.expiryEnds = variantTermsOf(variantOf(product, license)).expiryEnds;

  const expiresAt = expiryAfter(found, was, terms);
  const isRunning = subscription?.status === "active" || subscription?.status === "past_due";
  const takesGrace =
    expiresAt !== found.expiresAt || subscription?.status !== was.subscription?.status;
  const newest = after.at(-1);
  license = {
    ...license,
    expiresAt,
    graceDays: isRunning ? (takesGrace ? posting.graceDays : found.graceDays) : 0,
    // Buying again is the one way for a customer to undo an expiry that a person imposed.
    hold:
      found.hold === "expired" && isPurchase && newest?.sale.kind === "sold" ? null : found.hold,
    stripeCustomerId:
      after.findLast(({ purchase }) => purchase.customerId)?.purchase.customerId ?? null,
    isTest: newest?.purchase.isTest ?? false,
  };

  const purchaseIds = after.map(({ purchase }) => purchase.id);
  const left = { expiresAt, plan: plan && { variantId: plan.variantId, quantity: plan.quantity } };
  return { license, account: { ...account, purchaseIds, left } };
}
