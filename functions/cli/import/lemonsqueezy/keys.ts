// Fetches a product's keys from Lemon Squeezy, and turns them into rows for the importer.
import type { ImportWarning } from "../../../src/shared/csv/layout";
import type { SheetRow } from "../../../src/shared/csv/sheet";
import type { LemonSqueezy, ListingRow } from "./client";

type Instance = ListingRow<"license-key-instances">;

/** A key, with what Lemon Squeezy keeps about it in other lists. */
export interface SoldKey extends ListingRow<"license-keys"> {
  variant: { id: number; name: string } | undefined;
  subscription: ListingRow<"subscriptions"> | undefined;
  instances: Instance[];
}

function groupByKey(instances: Instance[]): Map<number, Instance[]> {
  const groups = new Map<number, Instance[]>();
  for (const instance of instances) {
    const group = groups.get(instance.license_key_id) ?? [];
    group.push(instance);
    groups.set(instance.license_key_id, group);
  }
  return groups;
}

function variantOf(
  row: ListingRow<"order-items" | "subscriptions"> | undefined,
): SoldKey["variant"] {
  return row?.variant_id ? { id: row.variant_id, name: row.variant_name ?? "" } : undefined;
}

/**
 * Fetches a product's keys, with their variants, subscriptions and instances. It joins whole lists,
 * as a request for each key would take a hundred times as long.
 */
export async function fetchSoldKeys(
  lemon: LemonSqueezy,
  product: ListingRow<"products">,
): Promise<SoldKey[]> {
  // Keys come first, so that the other lists are new enough to know every one of them.
  const keys = await lemon.list("license-keys", { product_id: product.id });
  const itemRows = await lemon.list("order-items", { product_id: product.id });
  // The whole store's subscriptions, as a subscriber may have changed to another product.
  const subscriptionRows = await lemon.list("subscriptions", { store_id: product.store_id });
  const instances = groupByKey(await lemon.list("license-key-instances"));
  const items = new Map(itemRows.map((item) => [item.id, item]));
  const subscriptions = new Map(subscriptionRows.map((row) => [row.order_item_id, row]));

  const sold: SoldKey[] = [];
  for (const key of keys.filter(({ product_id }) => product_id === product.id)) {
    let own = instances.get(key.id) ?? [];
    // Fetched again if some are missing: a deactivation during the listing shifts a row to a page
    // that was already read.
    if (own.length < key.instances_count)
      own = await lemon.list("license-key-instances", { license_key_id: key.id });

    const subscription = subscriptions.get(key.order_item_id ?? NaN);
    // The order says what was first bought, and the subscription what it has become.
    const current = subscription?.product_id === product.id ? variantOf(subscription) : undefined;
    const variant = current ?? variantOf(items.get(key.order_item_id ?? NaN));
    sold.push({ ...key, variant, subscription, instances: own });
  }
  return sold;
}

/**
 * A key's expiry, or else its subscription's end or next renewal. A subscription's key has no
 * expiry of its own, and yet is not perpetual.
 */
function expiryOf({ expires_at, subscription }: SoldKey): string | null | undefined {
  return expires_at ?? subscription?.ends_at ?? subscription?.renews_at;
}

/**
 * Turns a key into a row. Its number is the key's id, so that the seller can find one that is
 * refused.
 */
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

const WARNING_RULES: (Omit<ImportWarning, "rows"> & { applies(key: SoldKey): boolean })[] = [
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

/** Warns of what the server cannot see in the rows. */
export function warningsOf(keys: SoldKey[]): ImportWarning[] {
  return WARNING_RULES.map(({ applies, ...warning }) => ({
    ...warning,
    rows: keys.filter(applies).length,
  })).filter(({ rows }) => rows > 0);
}
