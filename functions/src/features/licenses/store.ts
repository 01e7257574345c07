import type { Scope } from "../../core/auth/scope";
import { sealKey } from "../../core/crypto/data-key";
import { storedKey } from "../../core/crypto/license-key";
import { personOf } from "../../core/crypto/person";
import { randomId, unseal } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import { licenseIds } from "../../core/records/collections";
import type { License } from "../../core/records/license";
import type { Product, Variant } from "../../core/records/product";
import { MAX_SEATS } from "../../core/request/fields";
import { DAY, isoDate } from "../../shared/time";
import { searchTermsOf } from "./search/terms";
import { expiryWithGrace, isUsable, statusOf } from "./status";

type Draft = Omit<License, "status" | "lapsesAt" | "remindAt" | "person" | "searchTerms">;

export const REMINDER_NOTICE = 7 * DAY;

/** A subscription that renews by itself is not about to expire. */
function reminderTime({ expiresAt, remindedFor, email, subscription }: Draft): number | null {
  if (expiresAt === null || !email || subscription?.renews) return null;
  // A reminder names the day, so a change within that day is no news.
  const isReminded = remindedFor !== null && isoDate(remindedFor) === isoDate(expiresAt);
  return isReminded ? null : Math.max(1, expiresAt - REMINDER_NOTICE);
}

export function withQueryFields(license: Draft, now: number): License {
  const status = statusOf(license, now);
  return {
    ...license,
    updatedAt: now,
    status,
    lapsesAt: isUsable(status) ? expiryWithGrace(license) : null,
    remindAt: isUsable(status) ? reminderTime(license) : null,
    person: license.email === null ? null : personOf(license.email),
    searchTerms: searchTermsOf({ ...license, keyPrefix: unseal(license.sealedKeyPrefix) }),
  };
}

/** What a licence takes from its variant when it is issued or moved to it. */
export function variantTermsOf(
  variant: Variant | undefined,
  quantity: number = 1,
): Pick<License, "variantId" | "quantity" | "activationLimit" | "licenseType" | "expiryEnds"> {
  const {
    id = null,
    activationLimit = 1,
    licenseType = "standard",
    expiryEnds = "use",
  } = variant ?? {};
  const seats = activationLimit && Math.min(activationLimit * quantity, MAX_SEATS);
  return { variantId: id, quantity, activationLimit: seats, licenseType, expiryEnds };
}

export function auditSubject(license: License): { productId: number; licenseId: number } {
  return { productId: license.productId, licenseId: license.id };
}

export type NewLicense = Pick<Draft, "source" | "email"> & Partial<Draft>;

/** `product` must have been read in this transaction, so that it cannot be deleted meanwhile. */
export function insertLicense(
  change: Change,
  scope: Scope,
  product: Product,
  key: string,
  fields: NewLicense,
): License {
  const { tx, now } = change;
  const draft: Draft = {
    id: randomId(),
    creatorId: scope.creatorId,
    productId: product.id,
    ...variantTermsOf(undefined),
    ...storedKey(key),
    sealedKey: sealKey(product, key),
    formerKeyHashes: [],
    name: null,
    erased: false,
    notes: null,
    metadata: {},
    hold: null,
    expiredByHandAt: null,
    isTrial: false,
    isStaffTrial: fields.source === "manual" && fields.isTrial === true,
    expiresAt: null,
    graceDays: 0,
    remindedFor: null,
    subscription: null,
    renewsAt: null,
    reversedPayments: [],
    refunded: false,
    stripeCustomerId: null,
    isTest: false,
    externalIds: null,
    discountCode: null,
    activationCount: 0,
    devSiteCount: 0,
    activationsMade: 0,
    seatRound: 0,
    sealedHistoryKey: null,
    usage: [],
    createdAt: now,
    updatedAt: now,
    ...fields,
  };
  const license = withQueryFields(draft, now);
  const { creatorId, keyHash } = license;
  tx.create(scope.licenses.doc(keyHash), license);
  tx.create(licenseIds().doc(String(license.id)), { creatorId, keyHash });
  change.audit("license.created", {
    ...auditSubject(license),
    details: { source: license.source },
  });
  return license;
}

/** An erased licence keeps no copy of its key. */
export function saveLicense({ tx, now }: Change, scope: Scope, draft: Draft): License {
  const sealedKey = draft.erased ? null : draft.sealedKey;
  const license = withQueryFields({ ...draft, sealedKey }, now);
  tx.set(scope.licenses.doc(license.keyHash), license);
  return license;
}

export function removeLicense({ tx }: Change, scope: Scope, license: License): void {
  tx.delete(scope.licenses.doc(license.keyHash));
  tx.delete(licenseIds().doc(String(license.id)));
  tx.delete(scope.refusals.doc(String(license.id)));
}

type Subject = Pick<License, "id" | "variantId" | "quantity" | "expiresAt" | "isTrial">;

/**
 * More to do to a licence, in the change that creates or edits it. It makes its reads, and gives the
 * step that writes.
 */
export type Amendment = (
  change: Change,
  product: Product,
  existing?: License,
) => Promise<<T extends Subject>(license: T) => T>;
