import type { Scope } from "../../../core/auth/scope";
import { personOf } from "../../../core/crypto/person";
import { loadAll, loadOne } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import type { Order } from "../ledger/news";
import { salesOf } from "../ledger/purchase";
import { isHeld, MAX_HELD } from "./read-order";

async function licensesMovedFrom(scope: Scope, email: string): Promise<License[]> {
  const moves = await loadAll(
    scope.formerAddresses.where("person", "==", personOf(email)).limit(MAX_HELD),
  );
  const found = await Promise.all(
    moves.map(({ licenseId }) => scope.tryLoadLicense({ licenseId })),
  );
  return found.filter((license) => license !== undefined);
}

/**
 * Stripe goes on naming a buyer's old address after staff have changed it here. What follows from
 * an earlier purchase belongs to the new one. A fresh purchase is for the address that it gives.
 */
export async function followBuyer(scope: Scope, purchaseId: string, order: Order): Promise<Order> {
  if (!order.email || order.lines.length === 0) return order;
  const [moved, waiting] = await Promise.all([
    licensesMovedFrom(scope, order.email),
    loadOne(scope.unfulfilled.doc(purchaseId)),
  ]);
  const purchase = moved.length > 0 ? await loadOne(scope.purchases.doc(purchaseId)) : undefined;
  const soldIds = purchase ? salesOf(purchase).map(({ licenseId }) => licenseId) : [];
  const sold = moved.find(({ id }) => soldIds.includes(id));
  const held = order.isFirst ? [] : moved.filter(isHeld);
  return {
    ...order,
    email: sold?.email ?? waiting?.email ?? order.email,
    heldIds: [...new Set([...(order.heldIds ?? []), ...held.map(({ id }) => id)])],
  };
}
