import type { z } from "zod";
import type { LicenseRef, Scope } from "../../core/auth/scope";
import { ApiError } from "../../core/errors";
import { id, licenseRef } from "../../core/fields";
import { readAll } from "../../core/firestore";
import { operation } from "../../core/operation";
import { changeLicense } from "../licenses/change-license";
import { storedSeats } from "../licenses/leases";
import { activationList, activationsOf } from "./list-activations";
import { Seating } from "./seating";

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
