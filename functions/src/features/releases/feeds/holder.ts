import { licenseNotFound } from "../../../core/auth/look-up";
import { openProduct } from "../../../core/auth/resolve-scope";
import { hashKey } from "../../../core/crypto/license-key";
import type { License } from "../../../core/records/license";
import { ApiError } from "../../../shared/errors";
import { type Claim, type ClaimInput, readClaim } from "../../activations/license-context";
import { refusalError, statusRefusal, verdict } from "../../activations/verdict";

export type Holder = Pick<Claim, "scope" | "product" | "license">;

/** Hears of a seat whose holder is asking, even one whose licence no longer works. */
type OnSeat = (claim: Claim) => Promise<void>;

async function seated(input: ClaimInput, onSeat?: OnSeat): Promise<Holder> {
  const claim = await readClaim(input);
  // As in an update check, a fingerprint need not be sent. One that is sent must match.
  const serverFingerprint = claim.place.serverFingerprint ?? claim.seat?.serverFingerprint ?? null;
  const refusal = verdict({ ...claim, place: { serverFingerprint } }, Date.now());
  if (refusal !== "fingerprint_mismatch") await onSeat?.(claim);
  if (refusal) throw refusalError(refusal);
  return claim;
}

async function seatless({ productSlug, licenseKey }: ClaimInput): Promise<Holder> {
  const { scope, product, found } = await openProduct<[License]>(productSlug, (scope) => [
    scope.licenses.doc(hashKey(licenseKey)),
  ]);
  const [license] = found;
  if (license?.productId !== product.id) throw licenseNotFound();
  const refusal = statusRefusal(license, Date.now());
  if (refusal) throw refusalError(refusal);
  if (product.requireActivation) {
    const message = "Updates need an activated seat. Name it as `machineFingerprint` or `siteUrl`.";
    throw new ApiError("not_activated", message);
  }
  return { scope, product, license };
}

/** The licence behind a request, if it works. Its seat is optional unless the product needs one. */
export function requireHolder(input: ClaimInput, onSeat?: OnSeat): Promise<Holder> {
  return input.siteUrl || input.machineFingerprint ? seated(input, onSeat) : seatless(input);
}
