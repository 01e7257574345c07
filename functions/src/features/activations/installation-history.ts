// Keeps the names of a licence's sites and machines in its audit rows, as a freed seat is deleted.
// Each name is sealed under a key that only the licence holds. Erasing or deleting the licence
// destroys the key, and so every name, in one write and however many rows there are.
import type { Scope } from "../../core/auth/scope";
import { randomToken, seal, unseal } from "../../core/crypto/secrets";
import type { AuditEvent } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { loadCursorPage } from "../../core/request/paging";
import { iso } from "../../shared/time";

const MAX_EXPORTED_ROWS = 1000;

type InstallationNames = Pick<Seat, "siteUrl" | "hostname" | "machineFingerprint">;

/** The name by which a person knows a site or machine. */
export function installationName({
  siteUrl,
  hostname,
  machineFingerprint,
}: InstallationNames): string {
  return siteUrl ?? hostname ?? machineFingerprint ?? "";
}

/** Makes a licence's `sealedHistoryKey`. */
export function newHistoryKey(): string {
  return seal(randomToken());
}

const unsealHistoryKey = (sealedHistoryKey: string): Buffer =>
  Buffer.from(unseal(sealedHistoryKey), "hex");

/** Seals a seat's name, for an audit row's `encryptedPlace`. */
export function sealInstallationName(seat: InstallationNames, sealedHistoryKey: string): string {
  return seal(installationName(seat), unsealHistoryKey(sealedHistoryKey));
}

/** The site or machine that an audit row names. Null if it names none, or its key is gone. */
export function unsealInstallationName(
  { encryptedPlace }: AuditEvent,
  license: License | undefined,
): string | null {
  if (!encryptedPlace || !license?.sealedHistoryKey) return null;
  const key = unsealHistoryKey(license.sealedHistoryKey);
  try {
    return unseal(encryptedPlace, key);
  } catch {
    // The row was sealed under an earlier key. An older release drops `sealedHistoryKey` when it
    // saves a licence, which later gets another.
    return null;
  }
}

/** Loads the sites and machines that a licence's latest audit rows name, newest first, for an export. */
export async function loadInstallationHistory(
  scope: Scope,
  license: License,
): Promise<{ action: string; place: string; createdAt: string }[]> {
  if (!license.sealedHistoryKey) return [];
  const history = scope.auditLog.where("licenseId", "==", license.id);
  const { rows } = await loadCursorPage(history, undefined, MAX_EXPORTED_ROWS);
  return rows.flatMap((row) => {
    const name = unsealInstallationName(row, license);
    return name === null
      ? []
      : [{ action: row.action, place: name, createdAt: iso(row.createdAt) }];
  });
}
