import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/change";
import { ApiError, invalid } from "../../core/errors";
import { readOne } from "../../core/firestore";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Deployment } from "../../core/records/settings";
import { DAY, SECOND } from "../../core/time";
import { changeLicense } from "../licenses/change-license";
import { signingKeys } from "../signing/keys";
import { signToken } from "../signing/sign-token";
import { seatClaim } from "./activate-license";
import { type Claim, seatsHeld, slotOf } from "./claim";
import { endOfUse, tokenClaims } from "./offline-token";
import { recordAndRethrow } from "./refusals";
import type { MachineRequest } from "./request-code";
import { Seating } from "./seating";

// A machine with no network is given a licence file: a token that lasts, and cannot be recalled.

/** How many days a file lasts, or null if this licence gets none. */
export function fileDays(product: Product, license: License): number | null {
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
  const keys = await signingKeys(settings);
  if (keyIds.length === 0 || keys.some(({ kid }) => keyIds.includes(kid))) return;
  throw invalid(
    "The program that made this request code trusts none of this server's signing keys, so it would refuse the file. Tell its seller.",
  );
}

async function readMachine(
  { tx, now }: Change,
  holder: Pick<Claim, "scope" | "product" | "license">,
  { fingerprint, hostname }: MachineRequest,
): Promise<Claim> {
  const { scope, license } = holder;
  const place = { site: null, machineFingerprint: fingerprint, hostname, serverFingerprint: null };
  const stored = await readOne(scope.seats.doc(slotOf(license.keyHash, place)), tx);
  const held = seatsHeld(license, stored, now);
  // A code carries no server fingerprint, so a seat keeps the one that it has.
  const serverFingerprint = held.seat?.serverFingerprint ?? null;
  return { ...holder, ...held, place: { ...place, serverFingerprint } };
}

/** Takes the machine's seat, or keeps it, and holds it for as long as the file lasts. */
export async function issueLicenseFile(
  scope: Scope,
  licenseId: number,
  request: MachineRequest,
  settings: Deployment,
): Promise<{ file: string; endsAt: number }> {
  await requireKnownKey(settings, request);
  const { claims, endsAt } = await changeLicense(scope, { licenseId }, async (change, license) => {
    const { tx, now } = change;
    const product = await scope.product(license.productId, tx);
    const days = fileDays(product, license);
    if (days === null) throw noFiles(product);
    if (request.product !== product.slug) {
      throw invalid(
        `This request code is from another product, "${request.product}". This licence is for ${product.name}.`,
      );
    }

    const claim = await readMachine(change, { scope, product, license }, request);
    const seating = new Seating(license, now, [claim.seat]);
    const seat = seatClaim(claim, seating)?.seat;
    if (!seat) throw new Error("Only a floating licence can have leases to clear first.");

    const end = Math.min(now + days * DAY, endOfUse(license, now));
    const endsAt = Math.floor(end / SECOND) * SECOND;
    // An earlier file may outlast this one.
    seating.place(seat.slot, { ...seat, airGapUntil: Math.max(endsAt, seat.airGapUntil ?? 0) });
    seating.noteSeat("license.file_issued", seat);
    seating.save(change, scope);

    return { claims: { ...tokenClaims(claim, now, endsAt), airGap: true }, endsAt };
  }).catch(recordAndRethrow);
  return { file: await signToken(settings, claims, request.keyIds), endsAt };
}
