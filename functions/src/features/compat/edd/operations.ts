import { z } from "zod";
import type { License } from "../../../core/records/license";
import { variantOf } from "../../../core/records/product";
import type { RequestContext } from "../../../core/request/context";
import { flag, timestamp } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { currentRequest } from "../../../core/request/state";
import { hasCode } from "../../../shared/errors";
import { isoOrNull } from "../../../shared/time";
import { activate } from "../../activations/activate-license";
import {
  type LicenseContext,
  type ScopedLicense,
  withDevFlag,
} from "../../activations/license-context";
import { recordRefusal } from "../../activations/refused-activations";
import { changeSeats } from "../../activations/seat-changes";
import { newSeat } from "../../activations/seats";
import { loadLiveCount } from "../../activations/stored-seats";
import { validate } from "../../activations/validate-license";
import { statusRefusal } from "../../activations/verdict";
import { storeRecoverableKey } from "../../licenses/recoverable-keys";
import {
  type EddInput,
  eddInput,
  isItem,
  requireEddProducts,
  tryLoadEddLicense,
  tryLoadItemById,
} from "./lookup";

const PROBLEMS = [
  "unknown_key",
  "wrong_item",
  "no_site",
  "disabled",
  "expired",
  "limit_reached",
  "not_activated",
] as const;

export type Problem = (typeof PROBLEMS)[number];

export const licenseResult = z.object({
  problems: z.array(z.enum(PROBLEMS)).describe("All that stands in the way. Empty is success"),
  itemName: z.string().nullable().describe("The name of the product that has `itemId`"),
  license: z
    .object({
      expiresAt: timestamp.nullable(),
      orderId: z.int(),
      priceId: z.int().nullable(),
      name: z.string().nullable(),
      email: z.string().nullable(),
      activationLimit: z.int().nullable(),
      activationCount: z.int(),
      devSiteCount: z.int(),
    })
    .nullable(),
});

export type LicenseResult = z.infer<typeof licenseResult>;

/** Those that apply, of the given problems. */
export function problemsOf(applies: Partial<Record<Problem, boolean>>): Problem[] {
  return PROBLEMS.filter((problem) => applies[problem]);
}

/** Both can be true at once, and each action names a different one first. */
export function statusProblemsOf(
  license: License,
  now: number,
): { disabled: boolean; expired: boolean } {
  const refusal = statusRefusal(license, now);
  const disabled = refusal !== null && refusal !== "license_expired";
  const enabled = disabled ? { ...license, hold: null, reversedPayments: [] } : license;
  return { disabled, expired: statusRefusal(enabled, now) !== null };
}

export async function loadUnknownKeyResult(
  asked: EddInput,
  context: RequestContext,
): Promise<LicenseResult> {
  await context.admitted;
  const item = await tryLoadItemById(asked.creatorId, asked.itemId);
  if (!item) await requireEddProducts(asked.creatorId);
  return { problems: ["unknown_key"], itemName: item?.name ?? null, license: null };
}

export async function loadResult(
  asked: EddInput,
  { scope, product, license }: ScopedLicense,
  problems: Problem[],
): Promise<LicenseResult> {
  const isOwn = asked.itemId && isItem(product, asked);
  const item = isOwn ? product : await tryLoadItemById(asked.creatorId, asked.itemId);
  return {
    problems,
    itemName: item?.name ?? null,
    license: {
      expiresAt: isoOrNull(license.expiresAt),
      orderId: license.externalIds?.orderId ?? license.id,
      priceId: variantOf(product, license)?.externalIds.eddPriceId ?? null,
      name: license.name,
      email: license.email,
      activationLimit: license.activationLimit,
      activationCount: (await loadLiveCount(scope, license)).activationCount,
      devSiteCount: license.devSiteCount,
    },
  };
}

/** Only for a refusal that names every problem. Otherwise `activate` decides, in a transaction. */
function looksFull(
  { product, license, installation: place, seat }: LicenseContext,
  isDevSite: boolean,
): boolean {
  const wanted = { ...place, site: withDevFlag(place.site, isDevSite) };
  if (seat || newSeat(product, license, wanted, Date.now()).isDevSite) return false;
  return license.activationCount >= (license.activationLimit ?? Infinity);
}

export const eddActivate = publicOperation({
  summary:
    "Answer Easy Digital Downloads' `activate_license`, for a product that has an `eddItemId`",
  limit: "activate",
  input: {
    ...eddInput.shape,
    isDevSite: flag.default(false).describe("The site says that it is not in production"),
  },
  output: {
    ...licenseResult.shape,
    isFree: z.boolean().optional().describe("The site holds a free development seat"),
  },
  async run({ isDevSite, ...asked }, context) {
    const known = await tryLoadEddLicense(asked);
    const { licenseKey, siteUrl } = asked;
    if (!known || !licenseKey) return loadUnknownKeyResult(asked, context);
    const { product, license, licenseContext: claim } = known;
    const problems = problemsOf({
      ...statusProblemsOf(license, Date.now()),
      wrong_item: !isItem(product, asked),
      no_site: !claim,
    });
    if (problems.length > 0) {
      if (claim && looksFull(claim, isDevSite)) problems.push("limit_reached");
      await storeRecoverableKey(known, currentRequest());
      const reason = statusRefusal(license, Date.now()) ?? "wrong_product";
      if (claim) await recordRefusal(claim, reason);
      return loadResult(asked, known, problems);
    }

    try {
      const { licenseContext: held } = await activate({
        licenseKey,
        productSlug: product.slug,
        siteUrl,
        isDevSite,
      });
      return { ...(await loadResult(asked, held, [])), isFree: held.seat.isDevSite };
    } catch (error) {
      if (!hasCode(error, "activation_limit_reached")) throw error;
      // Another site may have taken the last seat since the licence was read.
      return loadResult(asked, (await tryLoadEddLicense(asked)) ?? known, ["limit_reached"]);
    }
  },
});

export const eddCheck = publicOperation({
  summary: "Answer Easy Digital Downloads' `check_license`, for a product that has an `eddItemId`",
  limit: "validate",
  readOnly: true,
  startsEarly: true,
  input: eddInput.shape,
  output: licenseResult.shape,
  async run(asked, context) {
    const known = await tryLoadEddLicense(asked);
    if (!known) return loadUnknownKeyResult(asked, context);
    const checked = known.licenseContext && (await validate(known.licenseContext, context));
    if (!checked) await storeRecoverableKey(known, context);
    const problems = problemsOf({
      ...statusProblemsOf(known.license, Date.now()),
      wrong_item: !isItem(known.product, asked),
      not_activated: !checked?.licenseContext.seat || checked.code === "fingerprint_mismatch",
    });
    return loadResult(asked, known, problems);
  },
});

export const eddDeactivate = publicOperation({
  summary:
    "Answer Easy Digital Downloads' `deactivate_license`, for a product that has an `eddItemId`",
  limit: "deactivate",
  input: eddInput.shape,
  output: licenseResult.shape,
  async run(asked, context) {
    const known = await tryLoadEddLicense(asked);
    const { licenseKey, siteUrl, itemId } = asked;
    if (!known || !licenseKey) return loadUnknownKeyResult(asked, context);
    const { product } = known;
    const { disabled, expired } = statusProblemsOf(known.license, Date.now());
    // The original compares no id here, and lets a disabled key go where local sites are free.
    const problems = problemsOf({
      wrong_item: !itemId && !isItem(product, asked),
      no_site: !siteUrl,
      disabled: disabled && !product.freeDevSites,
      expired,
    });
    if (problems.length > 0) return loadResult(asked, known, problems);

    const claim = { licenseKey, productSlug: product.slug, siteUrl };
    const { license, seat } = await changeSeats(claim, ({ seat }, seating) => {
      if (seat) seating.free(seat);
      return { license: seating.license, seat };
    });
    return loadResult(asked, { ...known, license }, problemsOf({ not_activated: !seat }));
  },
});
