import { EVENT_TITLES } from "../../../../functions/src/shared/audit-actions";
import type { ReplyOf } from "../../shared/api";
import { count } from "../../shared/format";
import type { Product } from "../use-products";

export type Webhook = ReplyOf<"listWebhooks">["webhooks"][number];

export const eventTitle = (type: string): string => EVENT_TITLES[type] ?? type;

export function eventsOf({ events }: Webhook): string {
  if (events === null) return "Every event";
  return events.length > 2 ? count(events.length, "event") : events.map(eventTitle).join(", ");
}

export function productOf({ productId }: Webhook, products: Product[] = []): string {
  if (productId === null) return "All products";
  return products.find(({ id }) => id === productId)?.name ?? `Product ${productId}`;
}

/** The server stops counting at 1,000. */
export function backlog(events: number): string {
  return `${events.toLocaleString()}${events >= 1000 ? "+" : ""}`;
}
