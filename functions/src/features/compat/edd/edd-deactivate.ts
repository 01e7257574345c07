import { publicOperation } from "../../../core/request/operation";
import { changeSeats } from "../../activations/seat-changes";
import { among, answer, answerKnown, answerUnknown, standingOf } from "./answer";
import { isItem } from "./items";
import { lookUp, question } from "./question";

export const eddDeactivate = publicOperation({
  summary:
    "Answer Easy Digital Downloads' `deactivate_license`, for a product that has an `eddItemId`",
  limit: "deactivate",
  input: question.shape,
  output: answer.shape,
  async run(asked, context) {
    const known = await lookUp(asked);
    const { licenseKey, siteUrl, itemId } = asked;
    if (!known || !licenseKey) return answerUnknown(asked, context);
    const { product } = known;
    const { disabled, expired } = standingOf(known.license, Date.now());
    // The original compares no id here, and lets a disabled key go where local sites are free.
    const problems = among({
      wrong_item: !itemId && !isItem(product, asked),
      no_site: !siteUrl,
      disabled: disabled && !product.freeDevSites,
      expired,
    });
    if (problems.length > 0) return answerKnown(asked, known, problems);

    const claim = { licenseKey, productSlug: product.slug, siteUrl };
    const { license, seat } = await changeSeats(claim, ({ seat }, seating) => {
      if (seat) seating.free(seat);
      return { license: seating.license, seat };
    });
    return answerKnown(asked, { ...known, license }, among({ not_activated: !seat }));
  },
});
