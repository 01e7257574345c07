import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { dataDir } from "../../core/config";
import { unseal } from "../../core/crypto";
import { publicUrlOf } from "../../core/deployment";
import type { Deployment } from "../../core/records/settings";
import { SECOND } from "../../core/time";
import type { Composed } from "./compose";

/** A request waits for its email, so a silent mail server must not hold it for long. */
const TIMEOUTS = {
  dnsTimeout: 3 * SECOND,
  connectionTimeout: 3 * SECOND,
  greetingTimeout: 3 * SECOND,
  socketTimeout: 6 * SECOND,
};

export interface Message extends Composed {
  /** The same on every try, so that a mail program can tell a repeat. */
  id: string;
}

function smtpUrlOf(sealed: string): string {
  const url = new URL(unseal(sealed));
  for (const [name, value] of Object.entries(TIMEOUTS)) url.searchParams.set(name, String(value));
  return url.href;
}

export function canSendMail(settings: Deployment): boolean {
  return settings.sealedSmtpUrl !== null || dataDir() !== undefined;
}

/** Connects and signs in to the mail server, and sends nothing. */
export async function verifySmtp(sealedSmtpUrl: string): Promise<void> {
  const { createTransport } = await import("nodemailer");
  await createTransport(smtpUrlOf(sealedSmtpUrl)).verify();
}

/** SMTP's enhanced codes (RFC 3463) for a mailbox or domain that is unknown, closed or full. */
const BAD_RECIPIENT = /^\d{3}[ -][45]\.(1\.(1|2|3|6|10)|2\.[12])\b/;

/** A bare 550 can also mean "relaying denied", so only an enhanced code blames the address. */
export function isBadAddress(error: unknown): boolean {
  return (
    error instanceof Error && "response" in error && BAD_RECIPIENT.test(String(error.response))
  );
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

/** Sends by SMTP or, on a local server that has none, to a file. */
export async function sendMail(settings: Deployment, message: Message): Promise<void> {
  const { id, to, fromName, replyTo, ...content } = message;
  const host = new URL(publicUrlOf(settings)).hostname;
  const mail = {
    ...content,
    subject: asHeaderText(content.subject),
    messageId: `<${id}@${host}>`,
    from: { name: asHeaderText(fromName), address: settings.fromAddress ?? `keyward@${host}` },
    to: { name: "", address: to },
    replyTo: replyTo ?? undefined,
  };
  const { createTransport } = await import("nodemailer");
  if (settings.sealedSmtpUrl) {
    await createTransport(smtpUrlOf(settings.sealedSmtpUrl)).sendMail(mail);
    return;
  }
  const folder = dataDir();
  if (!folder) throw new Error("No SMTP server is set.");
  const composed = await createTransport({ streamTransport: true, buffer: true }).sendMail(mail);
  await writeToFolder(join(folder, "mail"), id, composed.message as Buffer);
}
