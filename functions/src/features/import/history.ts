// Learns from a licence's audit rows which parts of it are no longer as an import left them.
import type { Scope } from "../../core/auth/scope";
import { loadAll } from "../../core/db/reads";
import type { AuditEvent } from "../../core/records/audit";

const MAX_EVENTS = 2000;

export const ASPECTS = [
  "status",
  "expiresAt",
  "variant",
  "activationLimit",
  "email",
  "name",
  "seats",
  "subscription",
] as const;
export type Aspect = (typeof ASPECTS)[number];

const BILLED: Aspect[] = ["status", "expiresAt", "variant", "activationLimit", "subscription"];
const BY_IMPORT = ["license.created", "license.repaired"];

function changedBy({ action, actor, details: { fields } }: AuditEvent): readonly Aspect[] {
  if (action === "license.cancelled") return ASPECTS;
  if (actor.type === "stripe" || /^(payment|refund)\.|^license\.(un)?linked$/.test(action))
    return BILLED;
  // A row does not say which site was freed, and so no seat may come back.
  if (action === "license.deactivated" || action === "license.key_rotated") return ["seats"];
  const named = ASPECTS.filter((aspect) => Array.isArray(fields) && fields.includes(aspect));
  return named.includes("variant") ? [...named, "activationLimit"] : named;
}

/**
 * What a person or a payment has changed. Undefined if the log no longer goes back to the import.
 * Whoever adds such a row also writes the licence, so a transaction that has read it misses none.
 */
export async function changedSinceImport(
  scope: Scope,
  licenseId: number,
): Promise<Set<Aspect> | undefined> {
  const events = await loadAll(
    scope.auditLog.where("licenseId", "==", licenseId).limit(MAX_EVENTS),
  );
  if (events.length === MAX_EVENTS || !events.some(({ action }) => action === "license.created"))
    return undefined;

  const imports = events.filter(({ action }) => BY_IMPORT.includes(action));
  // An import links a subscriber in the commit that creates or repairs the licence.
  const isImports = ({ action, createdAt }: AuditEvent): boolean =>
    BY_IMPORT.includes(action) ||
    (action === "license.linked" && imports.some((own) => own.createdAt === createdAt));
  return new Set(events.filter((event) => !isImports(event)).flatMap(changedBy));
}
