// Learns from a licence's audit rows which parts of it are no longer as an import left them.
import { isDeepStrictEqual } from "node:util";
import type { Scope } from "../../../core/auth/scope";
import { loadAll, loadEach } from "../../../core/db/reads";
import type { AuditEvent } from "../../../core/records/audit";
import type { License } from "../../../core/records/license";
import { seatDocId, seatStateOf } from "../../activations/license-context";
import { parseSite } from "../../activations/site";
import { freeAllSeatsWithoutReading } from "../../activations/stored-seats";
import { auditSubject, saveLicense } from "../../licenses/store";
import { type Doubt, type Entry, fieldsOf, type HeldPlace, placesKept } from "../parsed-license";
import { type Batch, linkTo, seatPlaces, type Step } from "./steps";

const MAX_EVENTS = 2000;

export const ASPECTS = [
  "status",
  "expiresAt",
  "variant",
  "activationLimit",
  "email",
  "name",
  "seats",
  "subscription",
] as const;
export type Aspect = (typeof ASPECTS)[number];

const BILLED: Aspect[] = ["status", "expiresAt", "variant", "activationLimit", "subscription"];
const BY_IMPORT = ["license.created", "license.repaired"];

function changedBy({ action, actor, details: { fields } }: AuditEvent): readonly Aspect[] {
  if (action === "license.cancelled") return ASPECTS;
  if (actor.type === "stripe" || /^(payment|refund)\.|^license\.(un)?linked$/.test(action))
    return BILLED;
  // A row does not say which site was freed, and so no seat may come back.
  if (action === "license.deactivated" || action === "license.key_rotated") return ["seats"];
  const named = ASPECTS.filter((aspect) => Array.isArray(fields) && fields.includes(aspect));
  return named.includes("variant") ? [...named, "activationLimit"] : named;
}

/**
 * What a person or a payment has changed. Undefined if the log no longer goes back to the import.
 * Whoever adds such a row also writes the licence, so a transaction that has read it misses none.
 */
export async function changedSinceImport(
  scope: Scope,
  licenseId: number,
): Promise<Set<Aspect> | undefined> {
  const events = await loadAll(
    scope.auditLog.where("licenseId", "==", licenseId).limit(MAX_EVENTS),
  );
  if (events.length === MAX_EVENTS || !events.some(({ action }) => action === "license.created"))
    return undefined;

  const imports = events.filter(({ action }) => BY_IMPORT.includes(action));
  // An import links a subscriber in the commit that creates or repairs the licence.
  const isImports = ({ action, createdAt }: AuditEvent): boolean =>
    BY_IMPORT.includes(action) ||
    (action === "license.linked" && imports.some((own) => own.createdAt === createdAt));
  return new Set(events.filter((event) => !isImports(event)).flatMap(changedBy));
}

// How a licence would change to agree with its row. It is pure.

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

const CHANGED: Doubt = {
  column: "key",
  message:
    "Some licences differ from the file in what a person or a payment has changed since. That is left as it is.",
};
const FORGOTTEN: Doubt = {
  column: "key",
  message:
    "Some licences differ from the file, and their history is too old or too long to show why. They are left as they are.",
};

/** All that a repair would do to one licence. */
interface Repair {
  license: License;
  places: HeldPlace[];
  subscriptionId: string | null;
  aspects: Aspect[];
}

/** A site in a folder may hold its seat from before the product counted folders. */
async function unseated(
  { change, scope }: Batch,
  license: License,
  places: HeldPlace[],
): Promise<HeldPlace[]> {
  if (license.activationCount + license.devSiteCount === 0) return places;
  const spellings = places.flatMap((place) => [
    place,
    { ...place, site: (place.site && parseSite(place.site.url)) ?? null },
  ]);
  const docs = spellings.map((place) => scope.seats.doc(seatDocId(license.keyHash, place)));
  const held = (await loadEach(docs, change.tx)).map(
    (seat) => seatStateOf(license, seat, change.now).seat,
  );
  return places.filter(({ site }, at) => {
    const [own, hosts] = [held[2 * at], held[2 * at + 1]];
    return !own && !(hosts && (hosts.folder ?? site?.folder) === site?.folder);
  });
}

function repairOf(
  before: License,
  entry: Entry,
  missing: HeldPlace[],
  kept: Set<Aspect>,
  now: number,
): Repair {
  const { license, aspects } = mended(before, entry, kept, now);
  const places = kept.has("seats") ? [] : placesKept({ places: missing }, license);
  const canLink =
    !kept.has("subscription") && !license.subscription && license.hold !== "cancelled";
  const subscriptionId = canLink ? entry.subscriptionId : null;
  if (places.length > 0) aspects.push("seats");
  if (subscriptionId) aspects.push("subscription");
  return { license, places, subscriptionId, aspects };
}

/** Brings an imported licence into line with its row, less what has been changed since. */
export async function repairing(batch: Batch, before: License, entry: Entry): Promise<Step> {
  const { change, scope, product } = batch;
  const { row } = entry;
  const missing = await unseated(batch, before, entry.places);
  const wanted = repairOf(before, entry, missing, new Set(), change.now);
  const kept =
    wanted.aspects.length > 0 ? await changedSinceImport(scope, before.id) : new Set<Aspect>();
  if (!kept) return { outcome: { row, result: "skipped", doubts: [FORGOTTEN] } };

  const { license, places, subscriptionId, aspects } = repairOf(
    before,
    entry,
    missing,
    kept,
    change.now,
  );
  const doubts = aspects.length < wanted.aspects.length ? [CHANGED] : [];
  const externalIds = entry.externalIds ?? before.externalIds;
  const fields = isDeepStrictEqual(externalIds, before.externalIds)
    ? aspects
    : [...aspects, "externalIds"];
  if (fields.length === 0) return { outcome: { row, result: "skipped", doubts } };

  const link = subscriptionId ? await linkTo(batch, subscriptionId, license) : undefined;
  const write = (): void => {
    let after = { ...(link?.(license) ?? license), externalIds };
    // A lease and a lasting seat do not convert into one another.
    if (
      after.licenseType !== before.licenseType ||
      (after.hold === "cancelled" && before.hold !== "cancelled")
    )
      after = freeAllSeatsWithoutReading(change, scope, after);
    const seated = seatPlaces(product, after, places, change.now);
    for (const seat of seated.seats) change.tx.set(scope.seats.doc(seat.slot), seat);
    const { status } = saveLicense(change, scope, seated.license);
    change.audit("license.repaired", { ...auditSubject(before), details: { fields, status } });
  };
  return { outcome: { row, result: "repaired", doubts }, write };
}
