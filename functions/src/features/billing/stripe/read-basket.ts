import type { Item } from "../../../core/records/billing";
import { email, id } from "../../../core/request/fields";
import type { Basket, PricedItem } from "../ledger/news";
import type { Invoice, Line, Session } from "./shapes";

function itemOf({ price, quantity }: Line): Item[] {
  const variantId = id.safeParse(price?.metadata?.keywardVariantId).data ?? null;
  return price ? [{ priceId: price.id, quantity: quantity ?? 1, variantId }] : [];
}

export function itemsOf(lines: Line[]): Item[] {
  return lines.flatMap(itemOf);
}

export function lineItemsOf(lines: Session["line_items"]): PricedItem[] {
  return lines.flatMap((line) =>
    itemOf(line).map((item) => ({ ...item, amount: line.amount_subtotal ?? 0 })),
  );
}

function buyer(
  address: string | null | undefined,
  given: string | null | undefined,
): Pick<Basket, "email" | "name"> {
  const name = given
    ?.replace(/[\p{Cc}\s]+/gu, " ")
    .trim()
    .slice(0, 200)
    .toWellFormed();
  return { email: email.safeParse(address).data ?? null, name: name || null };
}

export function sessionBasket(session: Session): Basket {
  const { customer_details: details, line_items: lines } = session;
  return {
    isSubscription: session.subscription !== undefined,
    isFirst: true,
    metadata: session.metadata ?? {},
    items: lines.length > 0 ? lineItemsOf(lines) : undefined,
    subtotal: session.amount_subtotal ?? null,
    total: session.amount_total ?? 0,
    currency: session.currency?.toLowerCase() ?? "usd",
    ...buyer(details?.email ?? session.customer_email, details?.name),
  };
}

/** A one-off item is dated but has no length, and a credit is for time given up. */
export function servicesOf({ lines }: Invoice): Invoice["lines"] {
  return lines.filter(({ amount, period }) => (amount ?? 0) >= 0 && period?.start !== period?.end);
}

export function invoiceBasket(bill: Invoice): Basket {
  const lines = servicesOf(bill).map((line) => ({
    ...line,
    price: line.price ?? line.pricing?.price_details?.price,
    amount_subtotal: line.amount,
  }));
  return {
    isSubscription: true,
    isFirst: bill.billing_reason === "subscription_create",
    metadata: (bill.parent?.subscription_details ?? bill.subscription_details)?.metadata ?? {},
    items: lineItemsOf(lines),
    subtotal: null,
    total: bill.amount_paid ?? 0,
    currency: bill.currency?.toLowerCase() ?? "usd",
    ...buyer(bill.customer_email, bill.customer_name),
  };
}
