import type { ApiError, ErrorCode } from "../../shared/errors";
import { FIELDS } from "./fields";

const NOT_FOUND: Partial<Record<ErrorCode, string>> = {
  license_not_found: "license_key not found.",
  activation_not_found: "instance_id not found.",
};

/** Each faulty field's sentence, as in "The license key field is required." */
function fieldErrors(message: string): [string, [string]][] {
  return FIELDS.flatMap(({ ours, theirs }): [string, [string]][] => {
    const fault = new RegExp(`\`${ours}\` ([^.]+)`).exec(message)?.[1];
    if (!fault) return [];
    const worded = fault
      .replace("must be text", "must be a string")
      .replace("must be at most", "must not be greater than")
      .replace(/ long$/, "");
    return [[theirs, [`The ${theirs.replace("_", " ")} field ${worded}.`]]];
  });
}

/** Only a verdict on the key carries the flag. An outage or a rate limit is none, and has none. */
export function failureReply(flag: string, error: ApiError): { status: number; body: object } {
  const { code, status, message } = error;
  if (NOT_FOUND[code]) return { status, body: { [flag]: false, error: NOT_FOUND[code] } };
  if (code === "seat_locked") return { status: 400, body: { [flag]: false, error: message } };

  const errors = code === "invalid_params" ? fieldErrors(message) : [];
  const [first, another] = errors;
  if (!first) return { status, body: { message } };
  // No call has more than two fields.
  const summary = first[1][0] + (another ? " (and 1 more error)" : "");
  return { status: 422, body: { message: summary, errors: Object.fromEntries(errors) } };
}
