import type { Scope } from "../../core/auth/scope";
import { randomToken, seal, unseal } from "../../core/crypto/secrets";
import type { AuditEvent } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { loadCursorPage } from "../../core/request/paging";
import { iso } from "../../shared/time";

// A freed seat is deleted, so an audit row keeps the name of its site or machine. That name is
// sealed under a key that only the licence holds. Erasing or deleting the licence destroys the key,
// and so every name, in one write and however many rows there are.

const MAX_EXPORTED_ROWS = 1000;

export type Named = Pick<Seat, "siteUrl" | "hostname" | "machineFingerprint">;

/** What a person calls a site or machine. */
export function installationName({ siteUrl, hostname, machineFingerprint }: Named): string {
  return siteUrl ?? hostname ?? machineFingerprint ?? "";
}

export function newHistoryKey(): string {
  return seal(randomToken());
}

const opened = (sealedHistoryKey: string): Buffer => Buffer.from(unseal(sealedHistoryKey), "hex");

export function sealInstallationName(seat: Named, sealedHistoryKey: string): string {
  return seal(installationName(seat), opened(sealedHistoryKey));
}

/** Null if the row names no place, or its key is gone. */
export function unsealInstallationName(
  { encryptedPlace }: AuditEvent,
  license: License | undefined,
): string | null {
  if (!encryptedPlace || !license?.sealedHistoryKey) return null;
  const key = opened(license.sealedHistoryKey);
  try {
    return unseal(encryptedPlace, key);
  } catch {
    // A release that knows no such key drops it on saving, and the licence later gets another.
    return null;
  }
}

/** The places that a licence's latest audit rows name, newest first. */
export async function loadInstallationHistory(
  scope: Scope,
  license: License,
): Promise<{ action: string; place: string; createdAt: string }[]> {
  if (!license.sealedHistoryKey) return [];
  const history = scope.auditLog.where("licenseId", "==", license.id);
  const { rows } = await loadCursorPage(history, undefined, MAX_EXPORTED_ROWS);
  return rows.flatMap((row) => {
    const place = unsealInstallationName(row, license);
    return place === null ? [] : [{ action: row.action, place, createdAt: iso(row.createdAt) }];
  });
}
