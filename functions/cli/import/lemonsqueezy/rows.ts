import type { ImportWarning } from "../../../src/shared/csv/layout";
import type { SheetRow } from "../../../src/shared/csv/sheet";
import type { SoldKey } from "./read-keys";

/** A subscription's key has no expiry of its own, and is not perpetual for that. */
function expiryOf({ expires_at, subscription }: SoldKey): string | null | undefined {
  return expires_at ?? subscription?.ends_at ?? subscription?.renews_at;
}

/** The row is numbered by the key's id, so that the seller can find one that is refused. */
export function rowOf(key: SoldKey): SheetRow {
  const cells = {
    key: key.key,
    email: key.user_email,
    name: key.user_name,
    status: key.status,
    disabled: key.disabled,
    test: key.test_mode,
    limit: key.activation_limit ?? "unlimited",
    expires: expiryOf(key),
    created: key.created_at,
    variantId: key.variant?.id,
    licenseId: key.id,
    orderId: key.order_id,
    orderItemId: key.order_item_id,
    customerId: key.customer_id,
  };
  const texts = Object.entries(cells).map(([column, value]) => [column, String(value ?? "")]);
  return {
    row: key.id,
    cells: Object.fromEntries(texts.filter(([, text]) => text)) as SheetRow["cells"],
    isOverfull: false,
    machines: key.instances.map(({ identifier, name, created_at }) => ({
      fingerprint: identifier,
      hostname: name ?? undefined,
      activatedAt: created_at ?? undefined,
    })),
  };
}

const DOUBTS: (Omit<ImportWarning, "rows"> & { applies(key: SoldKey): boolean })[] = [
  {
    column: "renews_at",
    message:
      "Lemon Squeezy still bills these subscribers, and Keyward does not hear of it. Each licence expires at its next renewal, until you run this again.",
    applies: ({ subscription }) => Boolean(subscription?.renews_at && !subscription.ends_at),
  },
  {
    column: "renews_at",
    message:
      "These keys work at Lemon Squeezy, but their subscriptions are paid up to no later date than today. They will be expired here.",
    applies: (key) =>
      ["active", "inactive"].includes(key.status) &&
      key.subscription !== undefined &&
      Date.parse(expiryOf(key) ?? "") < Date.now(),
  },
  {
    column: "renews_at",
    message: "These keys' subscriptions have no renewal or end date, so they will never expire.",
    applies: (key) => key.subscription !== undefined && !expiryOf(key),
  },
  {
    column: "order_item_id",
    message: "These keys' orders were not found, so they get no variant, and a new variant_id.",
    applies: ({ variant }) => !variant,
  },
  {
    column: "test_mode",
    message: "These keys were bought in test mode. For real ones, use a live API key.",
    applies: ({ test_mode }) => test_mode,
  },
];

/** What the server cannot see in the rows. */
export function warningsAbout(keys: SoldKey[]): ImportWarning[] {
  return DOUBTS.map(({ applies, ...warning }) => ({
    ...warning,
    rows: keys.filter(applies).length,
  })).filter(({ rows }) => rows > 0);
}
