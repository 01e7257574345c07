import { z } from "zod";
import { personHashes, personOf } from "../../../core/crypto/person";
import { loadAll } from "../../../core/db/reads";
import { email } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { invalid } from "../../../shared/errors";
import { BATCH, moveLicense, moveTraces } from "./move-customer";

/** Each is a transaction of its own, and Hosting gives a request one minute. */
const MAX_LICENSES = 25;

export const changeCustomerEmail = operation({
  summary:
    "Move all that a customer has to another address, and sign the old one out. Stripe is not changed",
  access: "admin",
  inSteps: true,
  input: { email, newEmail: email },
  output: {
    licenses: z.int().describe(`How many this request moved, at most ${MAX_LICENSES}`),
    done: z.boolean().describe("If false, send the same request again for the rest"),
  },
  async run({ email: from, newEmail: to }, { scope }) {
    if (personOf(from) === personOf(to))
      throw invalid("`newEmail` is the address that this customer has already.");

    // Each step finds its work under the old address, so a repeat does just what is left.
    const owned = await loadAll(
      scope.ofPerson(scope.licenses, personHashes(from)).limit(MAX_LICENSES + 1),
    );
    let licenses = 0;
    for (const { id } of owned.slice(0, MAX_LICENSES)) {
      if (await moveLicense(scope, { from, to }, id)) licenses += 1;
    }
    if (owned.length > MAX_LICENSES) return { licenses, done: false };

    return scope.change(async (change) => {
      const counts = await moveTraces(change, scope, { from, to });
      const records = counts.reduce((sum, count) => sum + count, 0);
      if (licenses + records > 0) {
        const details = { licenses, records };
        change.audit("customer.email_changed", { productId: scope.productId, details });
      }
      return { licenses, done: counts.every((count) => count < BATCH) };
    });
  },
});
