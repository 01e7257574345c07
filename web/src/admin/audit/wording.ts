import { AUDIT_TITLES, isAuditAction } from "../../../../functions/src/shared/audit-actions";
import type { ReplyOf } from "../../shared/api";
import type { Option } from "../../shared/form";
import { capitalised, words } from "../../shared/format";

export type AuditEvent = ReplyOf<"listAuditEvents">["events"][number];

export const ACTION_OPTIONS: Option[] = Object.entries(AUDIT_TITLES).sort(([, a], [, b]) =>
  a.localeCompare(b),
);

export function titleOf({ action }: AuditEvent): string {
  return isAuditAction(action) ? AUDIT_TITLES[action] : capitalised(words(action));
}
