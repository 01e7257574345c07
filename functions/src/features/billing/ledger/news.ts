import type {
  Bill,
  Item,
  Receipt,
  Reversal,
  Snapshot,
  Unfulfilled,
} from "../../../core/records/billing";

// What the ledger is told, in terms that do not depend on Stripe's API version.

export interface PricedItem extends Item {
  amount: number;
}

/** What a paid Checkout Session or invoice says was bought, before it is matched with any product. */
export interface Basket {
  isSubscription: boolean;
  /** False for an invoice after a subscription's first. */
  isFirst: boolean;
  metadata: Record<string, string>;
  /** Undefined where Stripe has to be asked for them. */
  items: PricedItem[] | undefined;
  subtotal: number | null;
  total: number;
  currency: string;
  email: string | null;
  name: string | null;
}

/**
 * One event. A charge belongs to a payment (an invoice, or a one-time session), and a payment to a
 * purchase (a subscription, or that session).
 */
export interface News {
  chargeIds: string[];
  paymentId?: string;
  purchaseId?: string;
  customerId?: string;
  isTest?: boolean;

  reversal?: Partial<Reversal>;
  receipt?: Receipt;
  bill?: Bill;
  startedAt?: number;
  paidThrough?: number;
  isRenewal?: boolean;
  failedInvoice?: { id: string; url: string | null };
  period?: { end: number; goodAt?: number; unpaidAt?: number };
  snapshot?: Snapshot;
  endedAt?: number;
  endedUnpaid?: boolean;

  basket?: Basket;
  checkout?: {
    sessionId: string;
    outcome: "paid" | "pending" | "abandoned";
    metadata: Record<string, string>;
  };
}

export interface OrderLine {
  productId: number;
  variantId: number | null;
  quantity: number;
  priceId: string | null;
  amount: number;
}

/** A basket, matched with the creator's products. */
export interface Order extends Pick<Basket, "isSubscription" | "isFirst" | "email" | "name"> {
  lines: OrderLine[];
  /** The licence to renew or convert, if the checkout was started with its key. */
  licenseId?: number;
  /** Licences that this subscriber held before Keyward heard of the subscription. */
  heldIds?: number[];
  discountCode: string | null;
  /** Why one of its items is in no line, where others are. */
  leftOut?: string;
  /** Why it has no line, though it may well be Keyward's. */
  doubt?: Pick<Unfulfilled, "reason" | "productId" | "quantity" | "priceId">;
}
