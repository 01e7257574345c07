import { z } from "zod";
import type { LicenseRef, Scope } from "../../core/auth/scope";
import { readAll } from "../../core/db/client";
import type { License } from "../../core/records/license";
import { flag, id, licenseRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { pageInput, pageOutput, type PageRequest, readPage } from "../../core/request/paging";
import { ApiError } from "../../shared/errors";
import { changeLicense } from "../licenses/change-license";
import { refusalsOf, refusalView } from "./refused-activations";
import { Seating } from "./seat-changes";
import { activationView, presentSeat } from "./seats";
import { heldSeats, storedSeats } from "./stored-seats";

export const activationList = z.object({ activations: z.array(activationView), ...pageOutput });

export async function activationsOf(
  scope: Scope,
  license: License,
  page: PageRequest = { page: 1 },
): Promise<z.infer<typeof activationList>> {
  const { rows, ...facts } = await readPage(heldSeats(scope, license, Date.now()), page);
  return { activations: rows.map(presentSeat), ...facts };
}

export const listActivations = operation({
  summary: "List the sites and machines that hold a licence's seats",
  access: "read",
  readOnly: true,
  input: {
    ...licenseRef,
    ...pageInput,
    includeRefused: flag.optional().describe("Add the licence's latest refused activations"),
  },
  output: { ...activationList.shape, refused: z.array(refusalView).optional() },
  async run(input, { scope }) {
    const license = await scope.license(input);
    const refused = input.includeRefused ? await refusalsOf(scope, license.id) : undefined;
    return { ...(await activationsOf(scope, license, input)), refused };
  },
});

export async function removeSeat(
  scope: Scope,
  { activationId, ...ref }: LicenseRef & { activationId: number },
): Promise<z.infer<typeof activationList>> {
  const after = await changeLicense(scope, ref, async (change, license) => {
    const [seat] = await readAll(
      storedSeats(scope, license).where("id", "==", activationId),
      change.tx,
    );
    if (!seat) throw new ApiError("activation_not_found", "This licence has no such activation.");
    const seating = new Seating(license, change.now, [seat]);
    if (scope.actor.type === "customer") seating.free(seat);
    else seating.revoke(seat);
    seating.save(change, scope);
    return seating.license;
  });
  return activationsOf(scope, after);
}

export const removeActivation = operation({
  summary: "Free one seat, and list those that are left",
  access: "admin",
  input: { ...licenseRef, activationId: id },
  output: activationList.shape,
  run: (input, { scope }) => removeSeat(scope, input),
});
