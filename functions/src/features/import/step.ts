import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { linking } from "../billing/ledger/link";
import type { Amendment } from "../licenses/store";
import type { Outcome } from "./entry";

/** One transaction of an import. */
export interface Batch {
  change: Change;
  scope: Scope;
  product: Product;
  graceDays: number;
}

/** A row whose reads are done. No read may follow a write, so a batch writes only when all are. */
export interface Step {
  outcome: Outcome;
  write?(): void;
}

/** Stripe is not asked: the licence follows its subscription from the next event. */
export function linkTo(
  { change, scope, product, graceDays }: Batch,
  subscriptionId: string,
  existing?: License,
): ReturnType<Amendment> {
  return linking(scope, subscriptionId, { chargeIds: [] }, graceDays)(change, product, existing);
}
