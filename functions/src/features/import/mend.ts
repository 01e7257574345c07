// How a licence would change to agree with its row. It is pure.
import { isDeepStrictEqual } from "node:util";
import type { License } from "../../core/records/license";
import { type Entry, fieldsOf } from "./entry";
import type { Aspect } from "./history";

/** What the row says of each aspect. A file is silent on what it has no column for. */
function stated(
  license: License,
  entry: Entry,
  kept: Set<Aspect>,
  now: number,
): [Aspect, Partial<License>][] {
  const { hold, isTrial, expiresAt, remindedFor, email, name, activationLimit, ...tier } = fieldsOf(
    entry,
    now,
  );
  const hasOwnExpiry = kept.has("expiresAt") || license.subscription !== null;
  const isNewTier = entry.variant
    ? tier.variantId !== license.variantId ||
      (entry.quantity ?? license.quantity) !== license.quantity
    : license.variantId === null && (entry.quantity ?? license.quantity) !== license.quantity;
  // The file's "expired" is old news for a licence that has been given more time.
  const isStale = hasOwnExpiry && entry.status === "expired";
  const claims: [Aspect, Partial<License>, boolean][] = [
    [
      "status",
      { hold, isTrial: isTrial && !license.subscription },
      entry.states.status && !isStale,
    ],
    [
      "expiresAt",
      { expiresAt, remindedFor },
      entry.states.expiry && !license.subscription && expiresAt !== license.expiresAt,
    ],
    ["variant", tier, isNewTier],
    ["activationLimit", { activationLimit }, entry.activationLimit !== undefined || isNewTier],
    ["email", { email }, email !== null],
    // A gift's earlier import named its giver.
    ["name", { name }, name !== null || (entry.emails.length > 1 && email !== license.email)],
  ];
  return claims.filter(([, , isStated]) => isStated).map(([aspect, fields]) => [aspect, fields]);
}

/** The licence as the row has it, except in the aspects that are to be `kept`. */
export function mended(
  license: License,
  entry: Entry,
  kept: Set<Aspect>,
  now: number,
): { license: License; aspects: Aspect[] } {
  const changes = stated(license, entry, kept, now).filter(
    ([aspect, fields]) =>
      !kept.has(aspect) && !isDeepStrictEqual({ ...license, ...fields }, license),
  );
  return {
    license: changes.reduce((so, [, fields]) => ({ ...so, ...fields }), license),
    aspects: changes.map(([aspect]) => aspect),
  };
}
