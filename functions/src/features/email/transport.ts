import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { dataDir } from "../../core/config";
import { publicUrlOf } from "../../core/deployment";
import type { Deployment } from "../../core/records/settings";
import type { Composed } from "./compose";
import { type Manner, sendBySmtp } from "./smtp";
import type { SmtpFailure } from "./smtp-failure";

export interface Message extends Composed {
  /** The same on every try, so that a mail program can tell a repeat. */
  id: string;
}

export function canSendMail(settings: Deployment): boolean {
  return settings.sealedSmtpUrl !== null || dataDir() !== undefined;
}

function hostOf(settings: Deployment): string {
  return new URL(publicUrlOf(settings)).hostname;
}

function senderOf(settings: Deployment): string {
  return settings.fromAddress ?? `keyward@${hostOf(settings)}`;
}

/** Signs in to the mail server and offers it a message from the sender to itself, but sends none. */
export function rehearse(
  settings: Deployment,
  sealedUrl: string,
): Promise<SmtpFailure | undefined> {
  const address = senderOf(settings);
  const manner = { timeout: "smtpHealth", isRehearsal: true } as const;
  return sendBySmtp(sealedUrl, { from: address, to: address }, manner);
}

async function writeToFolder(folder: string, id: string, eml: Buffer): Promise<void> {
  const file = join(folder, `${Date.now()}-${id}`);
  await mkdir(folder, { recursive: true });
  await writeFile(`${file}.tmp`, eml, { mode: 0o600 });
  await rename(`${file}.tmp`, `${file}.eml`);
}

/** A mail program decodes `=?...?=` in a header. An invisible word joiner keeps it as typed. */
function asHeaderText(text: string): string {
  return text.replaceAll("=?", "=\u2060?");
}

/** Sends by SMTP or, on a local server that has none, to a file. Undefined if it went. */
export async function sendMail(
  settings: Deployment,
  message: Message,
  manner: Manner,
): Promise<SmtpFailure | undefined> {
  const { id, to, fromName, replyTo, ...content } = message;
  const mail = {
    ...content,
    subject: asHeaderText(content.subject),
    messageId: `<${id}@${hostOf(settings)}>`,
    from: { name: asHeaderText(fromName), address: senderOf(settings) },
    to: { name: "", address: to },
    replyTo: replyTo ?? undefined,
  };
  if (settings.sealedSmtpUrl) return sendBySmtp(settings.sealedSmtpUrl, mail, manner);
  const folder = dataDir();
  if (!folder) throw new Error("No SMTP server is set.");
  const { createTransport } = await import("nodemailer");
  const composed = await createTransport({ streamTransport: true, buffer: true }).sendMail(mail);
  await writeToFolder(join(folder, "mail"), id, composed.message as Buffer);
  return undefined;
}
