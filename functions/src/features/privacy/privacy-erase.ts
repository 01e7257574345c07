import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { personOf } from "../../core/crypto";
import { email, timestamp } from "../../core/fields";
import { readAll } from "../../core/firestore";
import { operation } from "../../core/operation";
import type { License } from "../../core/records/license";
import { iso } from "../../core/time";
import {
  endedSubscriptions,
  endingFields,
  endingSubscriptions,
} from "../billing/manage/end-subscriptions";
import { inLicenseTurn } from "../licenses/change-license";
import { finishSweeps, freeAllSeats } from "../licenses/free-seats";
import { about, saveLicense } from "../licenses/store";
import { eraseTraces } from "./traces";

/** Returns how many seats it had. Undefined if it is no longer this person's. */
async function eraseLicense(
  scope: Scope,
  person: string,
  licenseId: number,
): Promise<number | undefined> {
  // The licence goes last: while it names the person, a repeated request can finish the job.
  await eraseTraces(scope, "licenseId", licenseId);
  return inLicenseTurn(licenseId, () =>
    scope.change(async (change) => {
      const found = await scope.findLicense({ licenseId }, change.tx);
      if (found?.person !== person) return undefined;
      const { license, freed } = await freeAllSeats(change, scope, found);
      const blank = { email: null, name: null, erased: true, activationsMade: 0 };
      saveLicense(change, scope, {
        ...license,
        ...blank,
        sealedHistoryKey: null,
        hold: "cancelled",
      });
      change.audit("license.erased", about(license));
      return freed;
    }),
  );
}

const erasure = z.object({
  erased: z.boolean(),
  recordsAffected: z.object({ licenses: z.int(), activations: z.int() }),
  erasedAt: timestamp,
});

async function erase(
  scope: Scope,
  person: string,
  licenses: License[],
): Promise<z.infer<typeof erasure>> {
  const recordsAffected = { licenses: 0, activations: 0 };
  for (const { id } of licenses) {
    const seats = await eraseLicense(scope, person, id);
    if (seats === undefined) continue;
    recordsAffected.licenses += 1;
    recordsAffected.activations += seats;
  }
  await eraseTraces(scope, "person", person);
  // Freed seats name sites and machines, so "erased" has to wait until they are gone.
  await finishSweeps(scope);
  return { erased: true, recordsAffected, erasedAt: iso(Date.now()) };
}

export const privacyErase = operation({
  summary: "Erase an email address and all that is stored about it. Its licences are cancelled",
  access: "admin",
  inSteps: true,
  input: { email, ...endingFields },
  output: { ...erasure.shape, endedSubscriptions },
  async run({ email, ...wishes }, { scope }) {
    const person = personOf(email);
    const licenses = await readAll(scope.visible(scope.licenses).where("person", "==", person));
    const ending = { ...wishes, licenses, undone: "Nothing was erased." };
    return endingSubscriptions(scope, ending, () => erase(scope, person, licenses));
  },
});
