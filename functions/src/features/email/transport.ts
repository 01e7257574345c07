// Hands an email to the mail server or, on a local server that has none, writes it to a file.
// Nodemailer is imported only when an email is sent, as it is slow to load.
import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import type { SendMailOptions } from "nodemailer";
import { dataDir } from "../../core/config";
import { unseal } from "../../core/crypto/secrets";
import { publicUrlOf } from "../../core/deployment";
import type { Deployment } from "../../core/records/settings";
import { timeouts } from "../../core/timeouts";
import type { ComposedMail } from "./compose";
import { type SmtpFailure, smtpFailureOf } from "./smtp-failure";

interface SendOptions {
  timeout: "smtpFirst" | "smtpRetry" | "smtpTest" | "smtpHealth";
  /** What the message holds that no failure may quote. */
  secrets?: string[];
  /** Hang up when the server asks for the message, so that nothing is delivered. */
  isDryRun?: boolean;
}

/** Sends one email over one connection. Returns the failure, or undefined if all went well. */
async function sendBySmtp(
  sealedUrl: string,
  mail: SendMailOptions,
  { timeout, secrets = [], isDryRun = false }: SendOptions,
): Promise<SmtpFailure | undefined> {
  const { connect, greet, whole } = timeouts[timeout];
  const url = new URL(unseal(sealedUrl));
  const limits = { dnsTimeout: connect, connectionTimeout: connect, greetingTimeout: greet };
  for (const [name, limit] of Object.entries(limits)) {
    url.searchParams.set(name, String(limit));
  }

  // Nodemailer reads the message only once the server has asked for it, which tells how far it got.
  let stage = "envelope" as "envelope" | "asked" | "handedOver";
  async function* watched(message: Readable): AsyncGenerator<unknown> {
    stage = "asked";
    if (isDryRun) throw new Error("The dry run ends here.");
    yield* message;
    stage = "handedOver";
  }
  const { createTransport } = await import("nodemailer");
  const transport = createTransport(url.href);
  transport.use("stream", ({ message }, done) => {
    message.processFunc((source) => Readable.from(watched(source), { objectMode: false }));
    done();
  });

  try {
    await transport.sendMail({ ...mail, signal: AbortSignal.timeout(whole) });
    return undefined;
  } catch (error) {
    if (isDryRun && stage === "asked") return undefined;
    return smtpFailureOf(error, { url, secrets, wasHandedOver: stage === "handedOver" });
  }
}

interface OutgoingMail extends ComposedMail {
  /** The same on every try, so that a mail program can tell a repeat. */
  id: string;
}

export function canSendMail(settings: Deployment): boolean {
  return settings.sealedSmtpUrl !== null || dataDir() !== undefined;
}

function hostOf(settings: Deployment): string {
  return new URL(publicUrlOf(settings)).hostname;
}

function fromAddressOf(settings: Deployment): string {
  return settings.fromAddress ?? `keyward@${hostOf(settings)}`;
}

/** Signs in to the mail server and offers it a message from the sender to itself, but sends none. */
export function dryRunSmtp(
  settings: Deployment,
  sealedUrl: string,
): Promise<SmtpFailure | undefined> {
  const address = fromAddressOf(settings);
  const options = { timeout: "smtpHealth", isDryRun: true } as const;
  return sendBySmtp(sealedUrl, { from: address, to: address }, options);
}

/** Writes an `.eml` file under another name first, so that nothing reads half of one. */
async function writeToFolder(folder: string, id: string, eml: Buffer): Promise<void> {
  const file = join(folder, `${Date.now()}-${id}`);
  await mkdir(folder, { recursive: true });
  await writeFile(`${file}.tmp`, eml, { mode: 0o600 });
  await rename(`${file}.tmp`, `${file}.eml`);
}

/**
 * Keeps `=?...?=` in a header as typed, with an invisible word joiner. A mail program would decode
 * it.
 */
function asHeaderText(text: string): string {
  return text.replaceAll("=?", "=\u2060?");
}

/** Sends by SMTP or, on a local server that has none, to a file. Undefined if it went. */
export async function sendMail(
  settings: Deployment,
  message: OutgoingMail,
  options: SendOptions,
): Promise<SmtpFailure | undefined> {
  const { id, to, fromName, replyTo, ...content } = message;
  const mail = {
    ...content,
    subject: asHeaderText(content.subject),
    messageId: `<${id}@${hostOf(settings)}>`,
    from: { name: asHeaderText(fromName), address: fromAddressOf(settings) },
    to: { name: "", address: to },
    replyTo: replyTo ?? undefined,
  };
  if (settings.sealedSmtpUrl) return sendBySmtp(settings.sealedSmtpUrl, mail, options);
  const folder = dataDir();
  if (!folder) throw new Error("No SMTP server is set.");
  const { createTransport } = await import("nodemailer");
  const composed = await createTransport({ streamTransport: true, buffer: true }).sendMail(mail);
  await writeToFolder(join(folder, "mail"), id, composed.message as Buffer);
  return undefined;
}
