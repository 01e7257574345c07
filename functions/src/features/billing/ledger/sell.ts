import type { Scope } from "../../../core/auth/scope";
import { randomId } from "../../../core/crypto/secrets";
import type { Change } from "../../../core/db/change";
import { loadOne } from "../../../core/db/reads";
import type { Purchase, Sale } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import { type Product, variantOf } from "../../../core/records/product";
import type { Order, OrderLine } from "./news";
import { salesOf } from "./purchase";
import { hasLiveSubscription, whyNotRenew } from "./renewal";

// Turning an order's lines into sales. A Checkout Session and its invoice both list them, in either
// order and each perhaps only in part, so a line is sold when no sale answers to it yet.

/** One of a purchase's sales, with its licence if that exists and is within an event's reach. */
export interface Holding {
  sale: Sale;
  product: Product;
  license: License | undefined;
  isNew: boolean;
}

/** The purchase's sales with what the order adds to them, and its lines that are left over. */
export function matchLines(
  purchase: Purchase,
  order: Order | undefined,
): { sales: Sale[]; unsold: OrderLine[] } {
  const sales = salesOf(purchase);
  if (!order || purchase.unfulfilled === "settled") return { sales, unsold: [] };
  // A later invoice can list the prices on both sides of a change of plan.
  if (!order.isFirst) {
    const isSold = ({ productId }: OrderLine): boolean =>
      sales.some((sale) => sale.productId === productId);
    const byProduct = new Map(order.lines.map((line) => [line.productId, line]));
    return { sales, unsold: [...byProduct.values()].filter((line) => !isSold(line)) };
  }

  const unsold = [...order.lines];
  const take = (matches: (line: OrderLine) => boolean): OrderLine | undefined => {
    const position = unsold.findIndex(matches);
    return position < 0 ? undefined : unsold.splice(position, 1)[0];
  };
  const exact = sales.map((sale) =>
    take((line) => line.productId === sale.productId && line.variantId === sale.variantId),
  );
  return {
    sales: sales.map((sale, position) => {
      const line = exact[position] ?? take(({ productId }) => productId === sale.productId);
      if (!line?.priceId || sale.kind === "format-1") return sale;
      return { ...sale, quantity: line.quantity, priceId: line.priceId, amount: line.amount };
    }),
    unsold,
  };
}

async function findLicense(
  { tx }: Change,
  scope: Scope,
  licenseId: number,
): Promise<License | undefined> {
  const license = await scope.tryLoadLicense({ licenseId }, tx);
  // Cancelled, erased and deleted licences are beyond any event's reach.
  return license?.hold === "cancelled" ? undefined : license;
}

export async function readHolding(
  change: Change,
  scope: Scope,
  sale: Sale,
): Promise<Holding | undefined> {
  const license = await findLicense(change, scope, sale.licenseId);
  if (!license) return undefined;
  return {
    sale,
    license,
    product: await scope.loadProduct(sale.productId, change.tx),
    isNew: false,
  };
}

/** The licence that a line renews. If it can no longer be renewed, the buyer gets a new one. */
async function renewable(
  change: Change,
  scope: Scope,
  product: Product,
  line: OrderLine,
  ids: number[],
  isHeld: boolean,
): Promise<License | undefined> {
  for (const id of ids) {
    const license = await findLicense(change, scope, id);
    if (license?.productId !== product.id) continue;
    // Another checkout for the same licence may have been paid since this one was opened.
    const isBarred = isHeld
      ? hasLiveSubscription(license, change.now)
      : whyNotRenew(license, variantOf(product, line), change.now);
    if (!isBarred) return license;
  }
  return undefined;
}

/** Reads all that selling these lines needs. A line whose product has gone is left out. */
export async function readNewHoldings(
  change: Change,
  scope: Scope,
  purchase: Purchase,
  order: Order,
  lines: OrderLine[],
): Promise<Holding[]> {
  const holdings: Holding[] = [];
  const isHeld = order.licenseId === undefined;
  const taken = new Set(salesOf(purchase).map(({ licenseId }) => licenseId));
  for (const line of lines) {
    const product = await loadOne(scope.productDoc(line.productId), change.tx);
    if (!product) continue;
    const ids = (order.licenseId ? [order.licenseId] : (order.heldIds ?? [])).filter(
      (id) => !taken.has(id),
    );
    const license = await renewable(change, scope, product, line, ids, isHeld);
    const sale: Sale = {
      ...line,
      licenseId: license?.id ?? randomId(),
      kind: license && isHeld ? "held" : "sold",
      isSubscription: order.isSubscription,
      interval: variantOf(product, line)?.interval ?? "lifetime",
      startedAt: purchase.startedAt ?? change.now,
      paidBefore: license && !license.isTrial ? license.expiresAt : null,
    };
    taken.add(sale.licenseId);
    holdings.push({ sale, product, license, isNew: true });
  }
  return holdings;
}
