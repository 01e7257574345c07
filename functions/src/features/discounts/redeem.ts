// Checks a discount code, and counts its uses. An open checkout holds a use, which is then counted
// or released. A limited code counts on its own document, as that guards the limit. One with no
// limit spreads its count over several shards, so that simultaneous sales do not wait for each other.
import { randomInt } from "node:crypto";
import { FieldPath, FieldValue, type Transaction } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { type Lock, locks } from "../../core/db/locks";
import { inLists, loadAll, loadOne } from "../../core/db/reads";
import type { Discount } from "../../core/records/product";
import { ApiError } from "../../shared/errors";

export const discountCodeField = z
  .string()
  .trim()
  .regex(
    /^[a-z0-9][\w-]{0,39}$/i,
    "must be up to 40 of A-Z 0-9 - _, and start with a letter or digit",
  )
  .toUpperCase();

/** The most uses that open checkouts may hold, as they are all stored on the code's one document. */
const MAX_HOLDS = 5000;
/** How many shard documents a code with no limit spreads its count over. */
const SHARDS = 8;

const PROBLEMS = {
  unknown: "There is no such discount code for this product.",
  expired: "This discount code has expired.",
  used_up: "This discount code has been used up.",
};

/** Why a code cannot be used on this product now, or null if it can. */
export function discountProblemOf(
  discount: Discount | undefined,
  productId: number,
  now: number,
): keyof typeof PROBLEMS | null {
  if (!discount?.isActive || (discount.productId ?? productId) !== productId) return "unknown";
  if (now > (discount.expiresAt ?? Infinity)) return "expired";
  const held = Object.keys(liveHolds(discount, now)).length;
  return held >= MAX_HOLDS || discount.uses + held >= (discount.maxUses ?? Infinity)
    ? "used_up"
    : null;
}

/** Loads the code that a customer typed. Text that cannot be a code costs no read. */
export async function tryLoadDiscount(
  scope: Scope,
  typed: string,
  tx?: Transaction,
): Promise<Discount | undefined> {
  const name = discountCodeField.safeParse(typed).data;
  return name === undefined ? undefined : loadOne(scope.discounts.doc(name), tx);
}

/** Returns the code if it can be used on this product now, or throws the reason why not. */
export function requireUsableDiscount(
  discount: Discount | undefined,
  productId: number,
  now: number,
): Discount {
  const problem = discountProblemOf(discount, productId, now);
  if (problem || !discount)
    throw new ApiError("invalid_discount_code", PROBLEMS[problem ?? "unknown"]);
  return discount;
}

/** The lock for a change that takes a use of a code. Only a code with a limit needs one. */
export function discountLock(
  { creatorId }: Scope,
  discount: Discount | undefined,
): Lock | undefined {
  return discount?.maxUses ? locks.discount(creatorId, discount.id) : undefined;
}

/** The holds that have not lapsed: when each does, by its id. */
function liveHolds({ holds }: Discount, now: number): Discount["holds"] {
  return Object.fromEntries(Object.entries(holds).filter(([, until]) => until > now));
}

function auditUse(
  change: Change,
  { id, productId }: Discount,
  action: "held" | "released" | "redeemed",
): void {
  change.audit(`discount_code.${action}`, { productId, details: { discountId: id } });
}

/** Sets one use aside for a checkout. `discount` must have been read in this transaction. */
export function holdUse(
  change: Change,
  scope: Scope,
  discount: Discount,
  hold: { id: string; until: number },
): void {
  const holds = { ...liveHolds(discount, change.now), [hold.id]: hold.until };
  change.tx.update(scope.discounts.doc(discount.code), { holds });
  auditUse(change, discount, "held");
}

function dropHold({ tx }: Change, scope: Scope, { code }: Discount, holdId: string): void {
  tx.update(scope.discounts.doc(code), new FieldPath("holds", holdId), FieldValue.delete());
}

/**
 * Gives back a checkout's held use. It depends on nothing that was read, so the transaction need
 * not have locked the code.
 */
export function releaseUse(change: Change, scope: Scope, discount: Discount, holdId: string): void {
  dropHold(change, scope, discount, holdId);
  auditUse(change, discount, "released");
}

/**
 * Counts one use, in place of the hold with `holdId` if there is one. It only increments, so the
 * transaction need not have locked the code.
 */
export function countUse(change: Change, scope: Scope, discount: Discount, holdId?: string): void {
  const { id, code, maxUses, holds } = discount;
  const uses = FieldValue.increment(1);
  if (holdId && holdId in holds) dropHold(change, scope, discount, holdId);
  if (maxUses !== null) change.tx.update(scope.discounts.doc(code), { uses });
  else {
    const shard = scope.discountShards.doc(`${id}-${randomInt(SHARDS)}`);
    change.tx.set(shard, { discountId: id, uses }, { merge: true });
  }
  auditUse(change, discount, "redeemed");
}

/** Returns the codes with their shards added to `uses`. */
export async function loadTotalUses(
  scope: Scope,
  discounts: Discount[],
  tx?: Transaction,
): Promise<Discount[]> {
  const ids = discounts.filter(({ maxUses }) => maxUses === null).map(({ id }) => id);
  const queries = inLists(ids).map((some) => scope.discountShards.where("discountId", "in", some));
  const shards = (await Promise.all(queries.map((query) => loadAll(query, tx)))).flat();
  return discounts.map((discount) => ({
    ...discount,
    uses: shards
      .filter(({ discountId }) => discountId === discount.id)
      .reduce((total, { uses }) => total + uses, discount.uses),
  }));
}

export function deleteShards({ tx }: Change, scope: Scope, { id, maxUses }: Discount): void {
  if (maxUses !== null) return;
  for (let n = 0; n < SHARDS; n++) tx.delete(scope.discountShards.doc(`${id}-${n}`));
}

/** Deletes a code and its shards. */
export function removeDiscount(change: Change, scope: Scope, discount: Discount): void {
  change.tx.delete(scope.discounts.doc(discount.code));
  deleteShards(change, scope, discount);
}
