// What Stripe has said so far, filed under Stripe's own ids. Only an unfulfilled order names a
// person. Amounts are in the currency's minor unit.
import { z } from "zod";
import { ttl } from "../db/client";
import { EXPIRY_ENDS, INTERVALS, LICENSE_TYPES } from "./product";

const optionalTime = z.number().nullable().default(null);
const optionalId = z.string().nullable().default(null);

/** The refunds and disputes of one payment. */
const reversal = z.object({
  refunded: z.number(),
  fullyRefunded: z.boolean(),
  /** Each dispute's state, by its id. */
  disputes: z.record(z.string(), z.enum(["open", "lost", "won"])),
  /** When it was last refunded in full or disputed. */
  at: optionalTime,
});

/** What was paid, and when. */
const receipt = z.object({
  amount: z.number(),
  currency: z.string(),
  paidAt: z.number(),
  /** Whether an invoice said so. That outranks what a Checkout Session said. */
  fromInvoice: z.boolean(),
});

/** All that is known of one payment. */
const money = z.object({
  /** Null until an event says that it was paid. A refund's event can come first. */
  receipt: receipt.nullable(),
  reversal,
  /** The end of the period that its invoice paid for. */
  until: optionalTime,
  chargeId: optionalId,
});

/**
 * A charge, payment intent or invoice, as a link in the chain that leads to its purchase. It holds
 * what events have said about the payment until that purchase is known.
 */
export const stripeLinkRecord = money.extend({
  /** The next link: for a charge or payment intent its payment, and for a payment its purchase. */
  parent: z.string().nullable(),
  deleteAt: ttl.nullable(),
});

/** One line of a purchase, and the licence that it bought or renewed. */
const sale = z.object({
  licenseId: z.number(),
  productId: z.number(),
  variantId: z.number().nullable(),
  isSubscription: z.boolean(),
  startedAt: z.number(),
  /** Time that the licence had already been paid for. */
  paidBefore: z.number().nullable(),
  /**
   * How the licence came by this purchase. It was `sold` by it, or a person `linked` the
   * subscription, or the licence was already `held` when Keyward first heard of it. Only a sale
   * adds to the days that were left: in the other two cases, the subscription is where those days
   * came from.
   */
  kind: z.enum(["sold", "linked", "held", "format-1"]).default("format-1"),
  /**
   * The variant's interval at the time, so that a later edit changes no licence. Null in format 1.
   */
  interval: z.enum(INTERVALS).nullable().default(null),
  quantity: z.number().default(1),
  priceId: optionalId,
  /** The line's amount, by which a payment is shared among several licences. */
  amount: z.number().default(0),
});

/** One line of a subscription. */
const item = z.object({
  priceId: z.string(),
  quantity: z.number(),
  /** From the price's own metadata. */
  variantId: z.number().nullable(),
});

/** In the order in which they can follow one another within one second. */
export const SUBSCRIPTION_STATES = ["incomplete", "good", "unpaid", "paused"] as const;

/** The monthly recurring revenue (MRR) of a subscription's prices, before any discount. */
const rate = z.object({
  currency: z.string(),
  lines: z.array(z.object({ priceId: z.string().nullable(), monthly: z.number() })),
});

/** A paid invoice for a whole period. */
const bill = rate.extend({
  id: z.string(),
  at: z.number(),
  /** The share of its list prices that was left as revenue, after discounts and tax. */
  kept: z.number(),
});

/** A subscription, as one event showed it. */
const snapshot = z.object({
  at: z.number(),
  state: z.enum(SUBSCRIPTION_STATES),
  items: z.array(item),
  periodEnd: z.number().nullable(),
  cancelAt: z.number().nullable(),
  /** Stripe's own status, which tells a trial from `active` and `past_due` from `unpaid`. */
  status: z.string().optional(),
  /** Absent where a price has no plain amount, and in what earlier releases stored. */
  rate: rate.optional(),
});

/** A subscription, or a Checkout Session that was paid once. */
export const purchaseRecord = z.object({
  id: z.string(),
  /** Its first line. Null until it is known to be paid, and to be Keyward's. */
  sale: sale.nullable(),
  otherSales: z.array(sale).default([]),
  startedAt: optionalTime,
  paidThrough: z.number().nullable(),
  /** For each billing period, by its end: when an event last said that it was paid up, and unpaid. */
  periods: z.record(z.string(), z.object({ goodAt: z.number(), unpaidAt: z.number() })),
  /** Oldest first. */
  snapshots: z.array(snapshot).default([]),
  /** Oldest first. Earlier releases kept none. */
  bills: z.array(bill).default([]),
  /** Format 1's only snapshot. */
  plan: z.object({ at: z.number(), priceIds: z.array(z.string()), renews: z.boolean() }).nullable(),
  endedAt: z.number().nullable(),
  /** Stripe gave up on a bill, which takes nothing from the time that was paid for. */
  endedUnpaid: z.boolean().default(false),
  payments: z.record(z.string(), money),
  /** Invoices whose failure the customer has been told of. */
  failedInvoices: z.array(z.string()).default([]),
  customerId: optionalId,
  isTest: z.boolean().default(false),
  /** Whether it waits as an unfulfilled order, or a person has settled that. */
  unfulfilled: z.enum(["open", "settled"]).nullable().default(null),
  deleteAt: ttl.nullable(),
});

const plan = z.object({ variantId: z.number().nullable(), quantity: z.number() });

/**
 * One licence's billing account: its purchases, and staff's manual adjustments. A null time is "for
 * ever".
 */
export const accountRecord = z.object({
  purchaseIds: z.array(z.string()),
  /**
   * The opening balance: the expiry and plan (`tier`) that the licence had before its first
   * purchase.
   */
  opening: z
    .object({
      until: z.number().nullable(),
      tier: plan
        .extend({
          activationLimit: z.number().nullable(),
          licenseType: z.enum(LICENSE_TYPES),
          expiryEnds: z.enum(EXPIRY_ENDS),
        })
        .nullable(),
    })
    .nullable(),
  /**
   * A manual adjustment: an expiry that a person set, and the purchases and payments known by then.
   */
  grant: z.object({ until: z.number().nullable(), after: z.array(z.string()) }).nullable(),
  /** Refunded or disputed payments whose suspension a person lifted. */
  forgiven: z.array(z.string()),
  /**
   * The expiry and plan that the last event left the licence with. Any difference now is a manual
   * edit.
   */
  left: z.object({ expiresAt: z.number().nullable(), plan: plan.nullable() }),
});

/** Money was taken, and no licence could be issued. Named after its purchase. */
export const unfulfilledRecord = z.object({
  id: z.string(),
  reason: z.string(),
  amount: z.number(),
  currency: z.string(),
  email: z.string().nullable(),
  name: z.string().nullable(),
  person: z.string().nullable(),
  productId: z.number().nullable(),
  /** The licence that it was to renew. */
  licenseId: z.number().nullable(),
  priceId: z.string().nullable(),
  quantity: z.number(),
  isSubscription: z.boolean(),
  isTest: z.boolean(),
  paidAt: z.number(),
});

/** Lets the thank-you page show a purchase's licence for an hour. Named after the licence. */
export const keyClaimRecord = z.object({
  purchaseId: z.string(),
  productId: z.number(),
  licenseId: z.number(),
  /** Null for a renewal, whose buyer has the key. */
  sealedKey: z.string().nullable(),
  deleteAt: ttl,
});

/** Money taken for a licence, in the currency's minor unit. */
export const paymentRecord = z.object({
  id: z.string(),
  licenseId: z.number(),
  productId: z.number(),
  amount: z.number(),
  refunded: z.number(),
  /** What is left after refunds and lost disputes. */
  net: z.number(),
  disputed: z.boolean(),
  currency: z.string(),
  paidAt: z.number(),
  /** Made in Stripe's test mode. A query on this misses format 1's payments, which count as live. */
  isTest: z.boolean().default(false),
  /** The invoice or Checkout Session, where it paid for several licences and this is one's share. */
  partOf: z.string().nullable().default(null),
  /** Its payment intent, or else its charge. Null if no event has named one. */
  chargeId: z.string().nullable().default(null),
});

/** Something about Stripe that a person must fix. Named after the task that met it. */
export const stripeProblemRecord = z.object({
  id: z.string(),
  /** The cause and the remedy. */
  message: z.string(),
  /** Changing this setting clears it. */
  setting: z.enum(["stripeSecretKey", "stripeWebhookSecret"]).nullable(),
  seenAt: z.number(),
});

/** Marks one of Stripe's events as handled, so that a repeat of it is ignored. */
export const seenEventRecord = z.object({ deleteAt: ttl });

export type Reversal = z.infer<typeof reversal>;
export type Receipt = z.infer<typeof receipt>;
export type Money = z.infer<typeof money>;
export type StripeLink = z.infer<typeof stripeLinkRecord>;
export type Purchase = z.infer<typeof purchaseRecord>;
export type Sale = z.infer<typeof sale>;
export type Item = z.infer<typeof item>;
export type Snapshot = z.infer<typeof snapshot>;
export type Rate = z.infer<typeof rate>;
export type Bill = z.infer<typeof bill>;
export type Plan = z.infer<typeof plan>;
export type Account = z.infer<typeof accountRecord>;
export type Unfulfilled = z.infer<typeof unfulfilledRecord>;
export type KeyClaim = z.infer<typeof keyClaimRecord>;
export type Payment = z.infer<typeof paymentRecord>;
export type StripeProblem = z.infer<typeof stripeProblemRecord>;

/** A refund that Stripe is being asked for, kept until its answer is known and recorded. */
export const refundAttemptRecord = z.object({
  /** Makes the idempotency key that Stripe is sent. */
  id: z.number(),
  amount: z.number(),
  deleteAt: ttl,
});

export type RefundAttempt = z.infer<typeof refundAttemptRecord>;
