import type { LicenseRef, Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { inSharedTurn } from "../../core/db/mutex";
import type { License } from "../../core/records/license";

/** By id, which a licence keeps when its key is rotated. */
export function inLicenseTurn<T>(
  licenseId: number,
  work: () => Promise<T>,
  shortcut?: () => Promise<T | undefined>,
): Promise<T> {
  return inSharedTurn(`license ${licenseId}`, work, shortcut);
}

/** Changes a licence in its turn. A caller who may not see it is refused before joining the queue. */
export async function changeLicense<T>(
  scope: Scope,
  ref: LicenseRef,
  body: (change: Change, license: License) => Promise<T>,
): Promise<T> {
  const { id } = await scope.license(ref);
  return inLicenseTurn(id, () =>
    scope.change(async (change) => body(change, await scope.license(ref, change.tx))),
  );
}
