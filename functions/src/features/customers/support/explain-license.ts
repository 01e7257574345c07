import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { isKeyRecoverable } from "../../../core/crypto/data-key";
import { hashKey } from "../../../core/crypto/license-key";
import { loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import type { Seat } from "../../../core/records/seat";
import { productSlug } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { invalid } from "../../../shared/errors";
import {
  type InstallationInput,
  licenseRequest,
  loadLicenseContext,
} from "../../activations/license-context";
import { activationView, newSeat, presentSeat } from "../../activations/seats";
import { heldSeatsQuery, loadLiveCount } from "../../activations/stored-seats";
import { isFull, REFUSALS, statusRefusal, verdict } from "../../activations/verdict";
import { licenseView, presentLicense } from "../../licenses/present";
import {
  diagnosisMessage,
  type LicenseDiagnosis,
  rotatedMessage,
  unknownKeyMessage,
  wrongProductMessage,
} from "./explain-wording";

const SEATS_SHOWN = 20;
const SEATS_SEARCHED = 1000;
const KEY_FAULTS = ["license_not_found", "key_rotated", "wrong_product"] as const;

const explanationView = z.object({
  valid: z.boolean(),
  code: z
    .enum([...KEY_FAULTS, ...REFUSALS])
    .nullable()
    .describe("Why a validation fails"),
  activationCode: z
    .enum([...KEY_FAULTS, ...REFUSALS, "activation_limit_reached"])
    .nullable()
    .describe("Why an activation would be refused"),
  message: z.string(),
  license: licenseView.nullable(),
  activations: z.array(activationView).describe(`The first ${SEATS_SHOWN} seats that are held`),
});

type Explanation = z.infer<typeof explanationView>;

/** A key that is out of the caller's reach is not found, exactly as one that never existed. */
async function tryLoadByAnyKey(
  scope: Scope,
  licenseKey: string,
): Promise<{ license: License; isFormer: boolean } | undefined> {
  const current = await scope.tryLoadLicense({ licenseKey });
  if (current && (scope.productId ?? current.productId) === current.productId)
    return { license: current, isFormer: false };
  const replaced = scope
    .visible(scope.licenses)
    .where("formerKeyHashes", "array-contains", hashKey(licenseKey));
  const [license] = await loadAll(replaced.limit(1));
  return license && { license, isFormer: true };
}

/** A customer knows their machine's name, and not its fingerprint. Undefined if no place is named. */
async function resolveInstallation(
  scope: Scope,
  license: License,
  place: InstallationInput,
): Promise<InstallationInput | undefined> {
  const { siteUrl, machineFingerprint, hostname } = place;
  if (siteUrl || machineFingerprint) return place;
  if (!hostname) return undefined;
  const seats = await loadAll(heldSeatsQuery(scope, license, Date.now()).limit(SEATS_SEARCHED));
  const isNamed = (seat: Seat): boolean => seat.hostname?.toLowerCase() === hostname.toLowerCase();
  const named = seats.find((seat) => seat.machineFingerprint !== null && isNamed(seat));
  const known = named ?? seats.find((seat) => seat.machineFingerprint === hostname);
  if (!known && seats.length === SEATS_SEARCHED) {
    throw invalid(
      `Only ${SEATS_SEARCHED} of this licence's seats are searched by name. Send \`machineFingerprint\`.`,
    );
  }
  return { ...place, machineFingerprint: known?.machineFingerprint ?? hostname };
}

/** What validation and activation would answer, by their own rules, with nothing saved. */
async function diagnose(
  scope: Scope,
  { license, product }: Pick<LicenseDiagnosis, "license" | "product">,
  { licenseKey, ...asked }: InstallationInput & { licenseKey: string },
): Promise<LicenseDiagnosis> {
  const place = await resolveInstallation(scope, license, asked);
  const claim =
    place && (await loadLicenseContext({ ...place, licenseKey, productSlug: product.slug }));
  const now = Date.now();
  const counted = await loadLiveCount(scope, claim?.license ?? license);
  const code = claim ? verdict(claim, now) : statusRefusal(counted, now);
  const wanted = claim && (claim.seat ?? newSeat(product, counted, claim.installation, now));
  const hasNoRoom = !claim?.seat && isFull(counted, wanted ?? { isDevSite: false });
  const seats = await loadAll(heldSeatsQuery(scope, counted, now).limit(SEATS_SHOWN));
  return { license: counted, product, claim, wanted, code, hasNoRoom, seats, now };
}

function activationCodeOf({ code, hasNoRoom }: LicenseDiagnosis): Explanation["activationCode"] {
  if (code !== null && code !== "not_activated") return code;
  return hasNoRoom ? "activation_limit_reached" : null;
}

function keyFault(
  code: (typeof KEY_FAULTS)[number],
  message: string,
  license: Explanation["license"],
): Explanation {
  return { valid: false, code, activationCode: code, message, license, activations: [] };
}

export const explainLicense = operation({
  summary:
    "Say in a sentence why a key does or does not work at a site or machine. Changes nothing",
  access: "read",
  readOnly: true,
  input: { ...licenseRequest.shape, productSlug: productSlug.optional() },
  output: explanationView.shape,
  async run({ productSlug, ...input }, { scope }) {
    const asked = productSlug === undefined ? undefined : await scope.loadProduct(productSlug);
    const found = await tryLoadByAnyKey(scope, input.licenseKey);
    if (!found) return keyFault("license_not_found", unknownKeyMessage(scope), null);

    const { license, isFormer } = found;
    const product = await scope.loadProduct(license.productId);
    const other = asked?.id === product.id ? undefined : asked;
    if (isFormer || other) {
      const view = presentLicense(await loadLiveCount(scope, license), product, Date.now());
      return other && !isFormer
        ? keyFault("wrong_product", wrongProductMessage(product, other), view)
        : keyFault(
            "key_rotated",
            rotatedMessage(view, isKeyRecoverable(product, license), other),
            view,
          );
    }

    const findings = await diagnose(scope, { license, product }, input);
    return {
      valid: findings.code === null,
      code: findings.code,
      activationCode: activationCodeOf(findings),
      message: diagnosisMessage(findings),
      license: presentLicense(findings.license, product, findings.now),
      activations: findings.seats.map(presentSeat),
    };
  },
});
