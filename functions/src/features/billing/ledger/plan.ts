import type { Item, Plan, Snapshot } from "../../../core/records/billing";
import { liveVariants, type Product, type Variant, variantOf } from "../../../core/records/product";
import { MINUTE } from "../../../shared/time";
import type { Counts, Entry } from "./entry";
import { salesOf, snapshotsOf } from "./purchase";

// Which variant a purchase is for, and how many of it.

/** A change of plan can be paid for a moment before Stripe announces it. */
const ANNOUNCING_TIME = 5 * MINUTE;

/** Its current price goes before one that it used to have, and a live variant before a deleted one. */
export function variantWithPrice(product: Product, item: Item): Variant | undefined {
  const variants = [...liveVariants(product), ...product.variants];
  return (
    variants.find(({ stripePriceId }) => stripePriceId === item.priceId) ??
    variants.find(({ formerPriceIds }) => formerPriceIds.includes(item.priceId)) ??
    variantOf(product, item)
  );
}

/** The price that this line was bought at. An inline one is known only from the first snapshot. */
function firstPriceOf({ purchase, sale, product }: Entry): string | undefined {
  if (sale.priceId || variantOf(product, sale)?.stripePriceId) return sale.priceId ?? undefined;
  return snapshotsOf(purchase)[0]?.items[0]?.priceId;
}

/** What a snapshot says of this line: its plan, that it was `removed`, or an `unknown` price. */
export function lineIn(entry: Entry, { items }: Snapshot): Plan | "removed" | "unknown" {
  const { purchase, sale, product } = entry;
  const siblings = salesOf(purchase).filter(({ licenseId }) => licenseId !== sale.licenseId);
  const plans = items
    .filter(({ priceId }) => !siblings.some((sibling) => sibling.priceId === priceId))
    .map((item) => {
      const bought = item.priceId === firstPriceOf(entry) ? { id: sale.variantId } : undefined;
      const variant = variantWithPrice(product, item) ?? bought;
      return variant && { variantId: variant.id, quantity: Math.max(1, item.quantity) };
    });
  if (plans.length === 0 && siblings.length > 0) return "removed";
  return (
    plans.find((plan) => plan?.variantId === sale.variantId) ?? plans.find(Boolean) ?? "unknown"
  );
}

export function snapshotsWithItems({ purchase }: Entry): Snapshot[] {
  return snapshotsOf(purchase).filter(({ items }) => items.length > 0);
}

/** An unbroken time on one plan. */
interface Spell {
  plan: Plan;
  from: number;
  isUnpaid: boolean;
}

function spellsOf(entry: Entry): Spell[] {
  const spells: Spell[] = [];
  for (const snapshot of snapshotsWithItems(entry)) {
    const plan = lineIn(entry, snapshot);
    if (typeof plan === "string") continue;
    const isUnpaid = snapshot.state === "unpaid";
    const last = spells.at(-1);
    if (last?.plan.variantId === plan.variantId && last.plan.quantity === plan.quantity) {
      last.isUnpaid = isUnpaid;
    } else spells.push({ plan, from: snapshot.at, isUnpaid });
  }
  return spells;
}

/**
 * The latest plan that is paid for, or will be on the next invoice. One whose bill failed or was
 * refunded gives way to the plan before it. Null while the price is unknown, which changes nothing.
 */
export function planOf(entry: Entry, counts: Counts): Plan | null {
  const latest = snapshotsWithItems(entry).at(-1);
  if (latest && lineIn(entry, latest) === "unknown") return null;

  // The first payment bought the line itself.
  const bills = Object.entries(entry.purchase.payments)
    .flatMap(([id, money]) =>
      money.receipt
        ? [{ at: money.receipt.paidAt + ANNOUNCING_TIME, stands: counts(id, money) }]
        : [],
    )
    .sort((a, b) => a.at - b.at || Number(b.stands) - Number(a.stands))
    .slice(entry.sale.kind === "linked" ? 0 : 1);
  const spells = spellsOf(entry);
  const paid = spells.findLast(({ from, isUnpaid }, position) => {
    const to = spells[position + 1]?.from ?? Infinity;
    const own = bills.filter(({ at }) => at >= from && at < to);
    return own.length > 0 ? own.some(({ stands }) => stands) : !isUnpaid;
  });
  return paid?.plan ?? { variantId: entry.sale.variantId, quantity: entry.sale.quantity };
}
