import { publicOperation } from "../../../core/request/operation";
import { validate } from "../../activations/validate-license";
import { storeRecoverableKey } from "../../licenses/recoverable-keys";
import { among, answer, answerKnown, answerUnknown, standingOf } from "./answer";
import { isItem } from "./items";
import { lookUp, question } from "./question";

export const eddCheck = publicOperation({
  summary: "Answer Easy Digital Downloads' `check_license`, for a product that has an `eddItemId`",
  limit: "validate",
  readOnly: true,
  startsEarly: true,
  input: question.shape,
  output: answer.shape,
  async run(asked, context) {
    const known = await lookUp(asked);
    if (!known) return answerUnknown(asked, context);
    const checked = known.claim && (await validate(known.claim, context));
    if (!checked) await storeRecoverableKey(known, context);
    const problems = among({
      ...standingOf(known.license, Date.now()),
      wrong_item: !isItem(known.product, asked),
      not_activated: !checked?.licenseContext.seat || checked.code === "fingerprint_mismatch",
    });
    return answerKnown(asked, known, problems);
  },
});
