import { ApiError } from "../../../shared/errors";
import {
  type LicenseContext,
  type LicenseRequest,
  loadLicenseBySlug,
  loadLicenseContext,
} from "../../activations/license-context";
import { refusalError, statusRefusal, verdict } from "../../activations/verdict";

export type Holder = Pick<LicenseContext, "scope" | "product" | "license">;

/** Hears of a seat whose holder is asking, even one whose licence no longer works. */
type OnSeat = (claim: LicenseContext) => Promise<void>;

async function seated(input: LicenseRequest, onSeat?: OnSeat): Promise<Holder> {
  const claim = await loadLicenseContext(input);
  // As in an update check, a fingerprint need not be sent. One that is sent must match.
  const serverFingerprint =
    claim.installation.serverFingerprint ?? claim.seat?.serverFingerprint ?? null;
  const refusal = verdict({ ...claim, installation: { serverFingerprint } }, Date.now());
  if (refusal !== "fingerprint_mismatch") await onSeat?.(claim);
  if (refusal) throw refusalError(refusal);
  return claim;
}

async function seatless(input: LicenseRequest): Promise<Holder> {
  const { scope, product, license } = await loadLicenseBySlug(input);
  const refusal = statusRefusal(license, Date.now());
  if (refusal) throw refusalError(refusal);
  if (product.requireActivation) {
    const message = "Updates need an activated seat. Name it as `machineFingerprint` or `siteUrl`.";
    throw new ApiError("not_activated", message);
  }
  return { scope, product, license };
}

/** The licence behind a request, if it works. Its seat is optional unless the product needs one. */
export function requireHolder(input: LicenseRequest, onSeat?: OnSeat): Promise<Holder> {
  return input.siteUrl || input.machineFingerprint ? seated(input, onSeat) : seatless(input);
}
