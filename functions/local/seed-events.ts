import { z } from "zod";
import { DAY, SECOND } from "../src/shared/time";

// The demo's sales are played as Stripe's events, as nothing else records a payment.

const PERIOD = (30 * DAY) / SECOND;

export const demoPurchase = z.object({
  daysAgo: z.number(),
  amount: z.number(),
  buyer: z.object({ name: z.string(), email: z.string() }),
  metadata: z.record(z.string(), z.string()),
  /** Makes it a monthly subscription, which ends after this many payments or runs until today. */
  months: z.number().optional(),
});

export type DemoPurchase = z.infer<typeof demoPurchase>;

interface DemoEvent {
  type: string;
  created: number;
  data: { object: object };
}

const event = (type: string, created: number, object: object): DemoEvent => ({
  type,
  created,
  data: { object },
});

/** Oldest first. `name` tells its Stripe ids from those of other purchases. */
export function eventsOf(purchase: DemoPurchase, name: string): DemoEvent[] {
  const { daysAgo, amount, buyer, metadata, months } = purchase;
  const now = Math.floor(Date.now() / SECOND);
  const start = now - (daysAgo * DAY) / SECOND;
  const completed = (fields: object): DemoEvent =>
    event("checkout.session.completed", start, {
      id: `cs_${name}`,
      payment_status: "paid",
      amount_total: amount,
      currency: "usd",
      customer_details: buyer,
      metadata,
      ...fields,
    });
  if (months === undefined) return [completed({ mode: "payment" })];

  const subscription = `sub_${name}`;
  const starts = Array.from({ length: months }, (_, month) => start + month * PERIOD);
  const invoices = starts
    .filter((at) => at <= now)
    .map((at, month) =>
      event("invoice.paid", at, {
        id: `in_${name}_${month}`,
        subscription,
        billing_reason: month === 0 ? "subscription_create" : "subscription_cycle",
        amount_paid: amount,
        currency: "usd",
        status_transitions: { paid_at: at },
        lines: { data: [{ amount, period: { start: at, end: at + PERIOD } }] },
      }),
    );
  const end = start + months * PERIOD;
  const ended = { id: subscription, status: "canceled", ended_at: end };
  return [
    completed({ mode: "subscription", subscription, invoice: `in_${name}_0` }),
    ...invoices,
    ...(end <= now ? [event("customer.subscription.deleted", end, ended)] : []),
  ];
}
