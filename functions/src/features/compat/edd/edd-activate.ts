import { z } from "zod";
import { flag } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { currentRequest } from "../../../core/request/state";
import { hasCode } from "../../../shared/errors";
import { activate } from "../../activations/activate-license";
import { type LicenseContext, withDevFlag } from "../../activations/license-context";
import { recordRefusal } from "../../activations/refused-activations";
import { newSeat } from "../../activations/seats";
import { statusRefusal } from "../../activations/verdict";
import { storeRecoverableKey } from "../../licenses/recoverable-keys";
import { among, answer, answerKnown, answerUnknown, standingOf } from "./answer";
import { isItem } from "./items";
import { lookUp, question } from "./question";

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
    ...question.shape,
    isDevSite: flag.default(false).describe("The site says that it is not in production"),
  },
  output: {
    ...answer.shape,
    isFree: z.boolean().optional().describe("The site holds a free development seat"),
  },
  async run({ isDevSite, ...asked }, context) {
    const known = await lookUp(asked);
    const { licenseKey, siteUrl } = asked;
    if (!known || !licenseKey) return answerUnknown(asked, context);
    const { product, license, claim } = known;
    const problems = among({
      ...standingOf(license, Date.now()),
      wrong_item: !isItem(product, asked),
      no_site: !claim,
    });
    if (problems.length > 0) {
      if (claim && looksFull(claim, isDevSite)) problems.push("limit_reached");
      await storeRecoverableKey(known, currentRequest());
      const reason = statusRefusal(license, Date.now()) ?? "wrong_product";
      if (claim) await recordRefusal(claim, reason);
      return answerKnown(asked, known, problems);
    }

    try {
      const { licenseContext: held } = await activate({
        licenseKey,
        productSlug: product.slug,
        siteUrl,
        isDevSite,
      });
      return { ...(await answerKnown(asked, held, [])), isFree: held.seat.isDevSite };
    } catch (error) {
      if (!hasCode(error, "activation_limit_reached")) throw error;
      // Another site may have taken the last seat since the licence was read.
      return answerKnown(asked, (await lookUp(asked)) ?? known, ["limit_reached"]);
    }
  },
});
