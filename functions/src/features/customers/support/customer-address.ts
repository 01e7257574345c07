import type { License } from "../../../core/records/license";
import { invalid } from "../../../shared/errors";

/** A customer is an email address, which an erased or unsold licence lacks. */
export function addressOn({ email, erased }: License): string {
  if (email !== null) return email;
  throw invalid(
    erased ? "This licence's customer has been erased." : "This licence has no email address.",
  );
}
