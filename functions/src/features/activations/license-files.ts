import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { sha256 } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import { locks } from "../../core/db/locks";
import { loadAll, loadOne } from "../../core/db/reads";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Deployment } from "../../core/records/settings";
import { line, orNull, productSlug } from "../../core/request/fields";
import { ApiError, invalid } from "../../shared/errors";
import { DAY, SECOND } from "../../shared/time";
import { ensureSigningKeys, signToken } from "../access/signing-keys";
import type { SeatsToKeep } from "../licenses/rotate-key";
import { takeOrKeepSeat } from "./activate-license";
import { type LicenseContext, seatDocId, seatStateOf } from "./license-context";
import { endOfUse, tokenClaimsOf } from "./offline-token";
import { recordAndRethrow } from "./refused-activations";
import { SeatChanges } from "./seat-changes";
import { storedSeatsQuery } from "./stored-seats";

// A request code is how a machine with no network names itself: KWR1.<JSON, base64url>.<checksum>.

const FORMAT = "KWR1";
const CHECKSUM_LENGTH = 8;

export const requestCode = z
  .string()
  .max(10_000)
  .describe("What the machine's client shows. Spaces and line breaks are ignored");

const request = z.object({
  product: productSlug,
  fingerprint: line(256),
  hostname: orNull(line(255)).default(null),
  keyIds: z.array(line(100)).max(50).default([]),
});

export type MachineRequest = z.infer<typeof request>;

function decoded(body: string): unknown {
  try {
    return JSON.parse(Buffer.from(body, "base64url").toString());
  } catch {
    return undefined;
  }
}

export function parseRequestCode(code: string): MachineRequest {
  // Mail programs wrap a long word, with characters that cannot always be seen.
  const plain = code.replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, "");
  const [format = "", body = "", checksum = "", ...rest] = plain.split(".");
  if (format.toUpperCase() !== FORMAT) {
    throw invalid(`That is not a request code. One starts with "${FORMAT}."`);
  }
  if (rest.length > 0 || checksum.toLowerCase() !== sha256(body).slice(0, CHECKSUM_LENGTH)) {
    throw invalid("This request code is mistyped or cut short. Copy all of it again.");
  }
  const parsed = request.safeParse(decoded(body));
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0]?.path[0] ?? "content";
  throw invalid(`This request code was copied whole, but its ${String(field)} cannot be used.`);
}

// A machine with no network is given a licence file: a token that lasts, and cannot be recalled.

/** How many days a file lasts, or null if this licence gets none. */
export function licenseFileDaysOf(product: Product, license: License): number | null {
  return license.licenseType === "floating" ? null : product.airGapDays;
}

function noFiles({ airGapDays }: Product): ApiError {
  const message =
    airGapDays === null
      ? "This product gives no licence files for machines with no network. Ask its seller."
      : "A floating licence needs a network, and so gives no licence file. Ask its seller.";
  return new ApiError("air_gap_disabled", message);
}

/** A file that the machine would refuse must not cost a seat. */
async function requireKnownKey(settings: Deployment, { keyIds }: MachineRequest): Promise<void> {
  const keys = await ensureSigningKeys(settings);
  if (keyIds.length === 0 || keys.some(({ kid }) => keyIds.includes(kid))) return;
  throw invalid(
    "The program that made this request code trusts none of this server's signing keys, so it would refuse the file. Tell its seller.",
  );
}

async function readMachine(
  { tx, now }: Change,
  holder: Pick<LicenseContext, "scope" | "product" | "license">,
  { fingerprint, hostname }: MachineRequest,
): Promise<LicenseContext> {
  const { scope, license } = holder;
  const place = { site: null, machineFingerprint: fingerprint, hostname, serverFingerprint: null };
  const stored = await loadOne(scope.seats.doc(seatDocId(license.keyHash, place)), tx);
  const held = seatStateOf(license, stored, now);
  // A code carries no server fingerprint, so a seat keeps the one that it has.
  const serverFingerprint = held.seat?.serverFingerprint ?? null;
  return { ...holder, ...held, installation: { ...place, serverFingerprint } };
}

/** Takes the machine's seat, or keeps it, and holds it for as long as the file lasts. */
export async function issueLicenseFile(
  scope: Scope,
  licenseId: number,
  request: MachineRequest,
  settings: Deployment,
): Promise<{ file: string; endsAt: number }> {
  await requireKnownKey(settings, request);
  const { id } = await scope.loadLicense({ licenseId });
  const { claims, endsAt } = await scope
    .change(
      async (change) => {
        const license = await scope.loadLicense({ licenseId }, change.tx);
        const { tx, now } = change;
        const product = await scope.loadProduct(license.productId, tx);
        const days = licenseFileDaysOf(product, license);
        if (days === null) throw noFiles(product);
        if (request.product !== product.slug) {
          throw invalid(
            `This request code is from another product, "${request.product}". This licence is for ${product.name}.`,
          );
        }

        const claim = await readMachine(change, { scope, product, license }, request);
        const seating = new SeatChanges(license, now, [claim.seat]);
        const seat = takeOrKeepSeat(claim, seating)?.seat;
        if (!seat) throw new Error("Only a floating licence can have leases to clear first.");

        const end = Math.min(now + days * DAY, endOfUse(license, now));
        const endsAt = Math.floor(end / SECOND) * SECOND;
        // An earlier file may outlast this one.
        seating.put(seat.slot, { ...seat, airGapUntil: Math.max(endsAt, seat.airGapUntil ?? 0) });
        seating.auditSeat("license.file_issued", seat);
        seating.save(change, scope);

        return { claims: { ...tokenClaimsOf(claim, now, endsAt), airGap: true }, endsAt };
      },
      { lock: locks.license(id) },
    )
    .catch(recordAndRethrow);
  return { file: await signToken(settings, claims, request.keyIds), endsAt };
}

/** As many as fit in a rotation's one commit. */
const MAX_KEPT = 200;

/** A licence file outlives the key that it was given under, so its seat moves to the new key. */
export const loadLicenseFileSeats: SeatsToKeep = async ({ tx, now }, scope, license, keyHash) => {
  if (license.activationCount === 0) return [];
  const locked = storedSeatsQuery(scope, license).where("airGapUntil", ">", now);
  const seats = await loadAll(locked.limit(MAX_KEPT + 1), tx);
  if (seats.length > MAX_KEPT) {
    const message = `More than ${MAX_KEPT} machines hold a licence file. Ask the seller for a new key.`;
    throw new ApiError("seat_locked", message);
  }
  return seats.map((seat) => ({ ...seat, slot: seatDocId(keyHash, { ...seat, site: null }) }));
};
