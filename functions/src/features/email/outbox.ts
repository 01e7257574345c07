import type { DocumentReference } from "@google-cloud/firestore";
import { z } from "zod";
import { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/change";
import { personOf, randomId, seal, unseal } from "../../core/crypto";
import { deployment } from "../../core/deployment";
import { codeOf } from "../../core/errors";
import { readOne } from "../../core/firestore";
import { log } from "../../core/log";
import { SYSTEM } from "../../core/records/audit-event";
import type { Mail } from "../../core/records/mail";
import { HOUR, MINUTE } from "../../core/time";
import { transact } from "../../core/transaction";
import { deleteIfUnchanged, readSnapshot, setIfUnchanged } from "../../core/unlocked";
import { composeMail } from "./compose";
import type { MergeValues } from "./render";
import { blankReport, type EmailReport } from "./status";
import { canSendMail, isBadAddress, sendMail } from "./transport";

/** How long a sender has a message to itself. */
const CLAIM = 2 * MINUTE;
const PROMPT_RETRIES = 5;
const LONGEST_WAIT = 6 * HOUR;

const contents = z.object({ to: z.string(), values: z.record(z.string(), z.string()) });

export interface Letter extends Pick<Mail, "template" | "productId" | "licenseId"> {
  to: string;
  values: MergeValues;
  uselessAt?: number;
}

function scopeOf(mail: Mail): Scope {
  return new Scope(mail.creatorId, SYSTEM);
}

function docOf(mail: Mail): DocumentReference<Mail> {
  return scopeOf(mail).outbox.doc(String(mail.id));
}

function addressed(to: string, values: MergeValues): Pick<Mail, "person" | "sealed"> {
  return { person: personOf(to), sealed: seal(JSON.stringify({ to, values })) };
}

function contentsOf(mail: Mail): z.infer<typeof contents> {
  return contents.parse(JSON.parse(unseal(mail.sealed)));
}

function retryWait(failures: number): number {
  return failures <= PROMPT_RETRIES ? 0 : Math.min((2 ** failures * MINUTE) / 8, LONGEST_WAIT);
}

async function send(mail: Mail): Promise<void> {
  const scope = scopeOf(mail);
  const [settings, creator] = await Promise.all([deployment(), scope.settings()]);
  const letter = { template: mail.template, ...contentsOf(mail) };
  const message = await composeMail({ settings, scope, creator }, letter);
  await sendMail(settings, { ...message, id: String(mail.id) });
}

/** Tries a message that the caller has claimed. Deletes it if it went, or sets the next try. */
async function attempt(mail: Mail, onSent?: () => void): Promise<void> {
  let obstacle: Mail["obstacle"] = null;
  try {
    await send(mail);
    onSent?.();
  } catch (error) {
    obstacle = isBadAddress(error) ? "address" : "server";
    // A mail server's reply can quote the address, so only the kind of failure is logged.
    log("WARNING", "email not sent", { mailId: mail.id, cause: String(codeOf(error)) });
  }
  await transact(async (tx) => {
    const failures = mail.failures + 1;
    if (!obstacle) tx.delete(docOf(mail));
    // An erasure may have taken the message meanwhile.
    else if (await readOne(docOf(mail), tx)) {
      tx.update(docOf(mail), { failures, obstacle, dueAt: Date.now() + retryWait(failures) });
    }
  });
}

/** Queues a message in the transaction that causes it, and tries it as soon as that commits. */
export function queueMail(
  change: Change,
  scope: Scope,
  letter: Letter,
  report: EmailReport = blankReport(),
): void {
  const { to, values, uselessAt = null, ...about } = letter;
  const mail: Mail = {
    ...about,
    id: randomId(),
    creatorId: scope.creatorId,
    ...addressed(to, values),
    uselessAt,
    failures: 0,
    obstacle: null,
    dueAt: change.now + CLAIM,
    createdAt: change.now,
  };
  change.tx.create(docOf(mail), mail);
  report.emailStatus = "waiting";
  change.afterCommit(async () => {
    const settings = await deployment();
    if (!settings.sealedSmtpUrl) report.emailStatus = "not_set_up";
    if (!canSendMail(settings)) return;
    await attempt(mail, () => {
      report.emailSent = true;
      if (settings.sealedSmtpUrl) report.emailStatus = "sent";
    });
  });
}

/** A message follows its licence to a corrected address. Undefined if the licence has no holder. */
export async function readdressed(mail: Mail): Promise<Mail | undefined> {
  if (mail.licenseId === null) return mail;
  const license = await scopeOf(mail).findLicense({ licenseId: mail.licenseId });
  if (!license?.email) return undefined;
  const values = { ...contentsOf(mail).values, customer_name: license.name ?? license.email };
  return { ...mail, ...addressed(license.email, values) };
}

/** Tries a due message again, unless another run has got to it first. */
export async function retryMail(due: Mail): Promise<void> {
  const claimed = await transact(async (tx) => {
    const snapshot = await readSnapshot(docOf(due));
    const stored = snapshot.data();
    if (stored?.dueAt !== due.dueAt) return undefined;
    const isUseless = Date.now() >= (stored.uselessAt ?? Infinity);
    const mail = isUseless ? undefined : await readdressed(stored);
    if (mail) setIfUnchanged(tx, snapshot, { ...mail, dueAt: Date.now() + CLAIM });
    else deleteIfUnchanged(tx, snapshot);
    return mail;
  });
  if (claimed) await attempt(claimed);
}
