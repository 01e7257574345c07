import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { unseal } from "../../core/crypto/secrets";
import { loadOne } from "../../core/db/reads";
import { isReserved } from "../../core/outbox/outbox";
import { type Mail, TEMPLATE_NAMES } from "../../core/records/outbox";
import type { Deployment } from "../../core/records/settings";
import { timestamp } from "../../core/request/fields";
import { ApiError } from "../../shared/errors";
import { iso } from "../../shared/time";
import { contentsOf } from "./outbox";
import { NOT_SET_UP } from "./status";

/** Of what is sealed in a message, only its recipient is ever shown. */
export const unsentView = z.object({
  id: z.int(),
  to: z.string(),
  template: z.enum(TEMPLATE_NAMES),
  productId: z.int().nullable(),
  licenseId: z.int().nullable(),
  status: z.enum(["sending", "waiting", "given_up"]),
  reason: z.string().nullable(),
  failures: z.int(),
  nextTryAt: timestamp.nullable(),
  createdAt: timestamp,
});

export function reasonOf(mail: Mail, settings: Deployment): string | null {
  if (!settings.sealedSmtpUrl && mail.dueAt !== null) return NOT_SET_UP;
  return mail.sealedReason && unseal(mail.sealedReason);
}

export function presentUnsent(mail: Mail, settings: Deployment): z.infer<typeof unsentView> {
  const { id, template, productId, licenseId, failures, dueAt } = mail;
  const resting = dueAt === null ? "given_up" : "waiting";
  return {
    id,
    to: contentsOf(mail).to,
    template,
    productId,
    licenseId,
    status: isReserved(mail) ? "sending" : resting,
    reason: reasonOf(mail, settings),
    failures,
    nextTryAt: dueAt === null ? null : iso(dueAt),
    createdAt: iso(mail.createdAt),
  };
}

export async function requireUnsent(scope: Scope, emailId: number): Promise<Mail> {
  const mail = await loadOne(scope.outbox.doc(String(emailId)));
  if (!mail) throw new ApiError("email_not_found", "No such email is waiting. It may have gone.");
  scope.requireProductAccess(mail.productId);
  return mail;
}
