import type { Column } from "../../../../functions/src/shared/csv/columns";
import type { Tally } from "../../../../functions/src/shared/csv/report";
import { count } from "../../shared/format";

export const FIELD_LABELS: Record<Column, string> = {
  key: "Licence key",
  email: "Email",
  name: "Name",
  firstName: "First name",
  lastName: "Last name",
  status: "Status",
  expires: "Expiry",
  limit: "Seat limit",
  sites: "Sites",
  machines: "Machines",
  product: "Product name",
  variant: "Variant",
  created: "Date bought",
  stripeSubscriptionId: "Stripe subscription",
  otherEmail: "Email, if that is blank",
  recipientEmail: "Email of a gift's receiver",
  quantity: "Quantity",
  validFor: "Days it is valid for",
  recurrence: "Billing period",
  enabled: "Is enabled",
  disabled: "Is disabled",
  refunded: "Is refunded",
  disputed: "Is disputed",
  disputeWon: "Dispute was won",
  cancelled: "Is cancelled",
  test: "Is a test",
  productId: "Old product id",
  variantId: "Old variant id",
  licenseId: "Old licence id",
  orderId: "Old order id",
  orderItemId: "Old order item id",
  customerId: "Old customer id",
};

const PLACES: [RegExp, string][] = [
  [/in `columns`/, "under Columns"],
  [/in `variants`/, "under Variants"],
  [/with `productValue`/, "under Rows to import"],
  [/`productValue`/, "Rows to import"],
  [/Set `?dateOrder`? to dmy or mdy/, "Choose a date order"],
];

/** The server names its inputs, which here are parts of the form. */
export function inFormWords(message: string): string {
  return PLACES.reduce((text, [input, place]) => text.replace(input, place), message);
}

/** What the button will do. */
export function actionOf({ imported, repaired }: Tally): string {
  if (repaired === 0) return `Import ${count(imported, "licence")}`;
  if (imported === 0) return `Repair ${count(repaired, "licence")}`;
  return `Import ${imported.toLocaleString()} and repair ${repaired.toLocaleString()}`;
}

export function outcomeOf({ imported, repaired }: Tally): string {
  const mended = repaired > 0 ? `, and ${repaired.toLocaleString()} repaired` : "";
  return `${count(imported, "licence")} imported${mended}.`;
}
