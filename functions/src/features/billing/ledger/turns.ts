import type { Scope } from "../../../core/auth/scope";
import { inSharedTurn } from "../../../core/db/mutex";

/** Stripe sends several events about one purchase at the same moment. */
export function inPurchaseTurn<T>(scope: Scope, id: string, work: () => Promise<T>): Promise<T> {
  return inSharedTurn(`stripe ${scope.creatorId} ${id}`, work);
}
