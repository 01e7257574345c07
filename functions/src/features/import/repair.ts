import { isDeepStrictEqual } from "node:util";
import { loadEach } from "../../core/db/reads";
import type { License } from "../../core/records/license";
import { seatDocId, seatStateOf } from "../activations/license-context";
import { parseSite } from "../activations/site";
import { freeAllSeatsWithoutReading } from "../activations/stored-seats";
import { auditSubject, saveLicense } from "../licenses/store";
import { type Doubt, type Entry, type HeldPlace, placesKept } from "./entry";
import { type Aspect, changedSinceImport } from "./history";
import { mended } from "./mend";
import { seatPlaces } from "./seat-places";
import { type Batch, linkTo, type Step } from "./step";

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
