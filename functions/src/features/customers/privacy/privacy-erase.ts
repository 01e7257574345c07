import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { personHashes } from "../../../core/crypto/person";
import { locks } from "../../../core/db/locks";
import { loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import { email, timestamp } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { iso } from "../../../shared/time";
import { finishSeatSweeps, freeAllSeats } from "../../activations/stored-seats";
import {
  endedSubscriptions,
  endingFields,
  endingSubscriptions,
} from "../../billing/manage/end-subscriptions";
import { auditSubject, saveLicense } from "../../licenses/store";
import { eraseTraces } from "./traces";

const ERASED = {
  erased: true,
  hold: "cancelled",
  email: null,
  name: null,
  notes: null,
  metadata: {},
  sealedKey: null,
  sealedHistoryKey: null,
  formerKeyHashes: [],
  activationsMade: 0,
} satisfies Partial<License>;

/** Returns how many seats it had. Undefined if it is no longer this person's. */
async function eraseLicense(
  scope: Scope,
  hashes: string[],
  licenseId: number,
): Promise<number | undefined> {
  // The licence goes last: while it names the person, a repeated request can finish the job.
  await eraseTraces(scope, { licenseId });
  return scope.change(
    async (change) => {
      const found = await scope.tryLoadLicense({ licenseId }, change.tx);
      if (!found?.person || !hashes.includes(found.person)) return undefined;
      const { license, freed } = await freeAllSeats(change, scope, found);
      saveLicense(change, scope, { ...license, ...ERASED });
      change.audit("license.erased", auditSubject(license));
      return freed;
    },
    { lock: locks.license(licenseId) },
  );
}

const erasure = z.object({
  erased: z.boolean(),
  recordsAffected: z.object({ licenses: z.int(), activations: z.int() }),
  erasedAt: timestamp,
});

async function erase(
  scope: Scope,
  hashes: string[],
  licenses: License[],
): Promise<z.infer<typeof erasure>> {
  const recordsAffected = { licenses: 0, activations: 0 };
  for (const { id } of licenses) {
    const seats = await eraseLicense(scope, hashes, id);
    if (seats === undefined) continue;
    recordsAffected.licenses += 1;
    recordsAffected.activations += seats;
  }
  await eraseTraces(scope, { hashes });
  // Freed seats name sites and machines, so "erased" has to wait until they are gone.
  await finishSeatSweeps(scope);
  return { erased: true, recordsAffected, erasedAt: iso(Date.now()) };
}

export const privacyErase = operation({
  summary: "Erase an email address and all that is stored about it. Its licences are cancelled",
  access: "admin",
  inSteps: true,
  input: { email, ...endingFields },
  output: { ...erasure.shape, endedSubscriptions },
  async run({ email, ...wishes }, { scope }) {
    const hashes = personHashes(email);
    const licenses = await loadAll(scope.ofPerson(scope.licenses, hashes));
    const ending = { ...wishes, licenses, undone: "Nothing was erased." };
    return endingSubscriptions(scope, ending, () => erase(scope, hashes, licenses));
  },
});
