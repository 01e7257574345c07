import { unescape } from "node:querystring";
import { z } from "zod";
import type { MailFailureKind } from "../../core/records/outbox";

const MAX_QUOTE = 300;

/** What Nodemailer tells of a failure. */
const smtpError = z
  .object({ message: z.string(), code: z.string(), command: z.string(), response: z.string() })
  .partial()
  .catch({});

type SmtpError = z.infer<typeof smtpError>;

/** SMTP's enhanced codes (RFC 3463) for a mailbox or domain that is unknown, closed or full. */
const BAD_MAILBOX = /^\d{3}[ -][45]\.(1\.(1|2|3|6|10)|2\.[12])\b/;
const BARE_REFUSAL = /^55[0-3](?![ -]5\.[1-7]\.\d)/;
/** Many servers wait for the recipient before they refuse the sender. */
const BLAMES_SENDER = /relay|sender|authenticat|quota|spam|block/i;

function blamesRecipient({ command, response = "" }: SmtpError): boolean {
  // Before that, a "full mailbox" is the sender's own.
  if (command !== "RCPT TO") return false;
  const words = response.replace(/\S*@\S*/g, "");
  return BAD_MAILBOX.test(response) || (BARE_REFUSAL.test(response) && !BLAMES_SENDER.test(words));
}

/** In order: the first that fits is the one. */
function diagnose(error: SmtpError, wasHandedOver: boolean): [MailFailureKind, string] {
  const { code, command, response } = error;
  if (wasHandedOver && !response) {
    return [
      "unconfirmed",
      "The mail server took the whole email and never confirmed it, so it may have arrived.",
    ];
  }
  if (blamesRecipient(error)) return ["address", "The mail server refused the recipient."];
  if (code === "EAUTH") return ["server", "The mail server refused the user name or password."];
  if (code === "ETLS")
    return ["server", "The connection to the mail server could not be encrypted."];
  if (command === "MAIL FROM") return ["server", "The mail server refused the sender's address."];
  if (response) return ["server", "The mail server refused the email."];
  if (code === "ETIMEDOUT" || code === "EABORT")
    return ["server", "The mail server did not answer in time."];
  return ["server", "The connection to the mail server failed."];
}

function redact(secrets: string[], text: string): string {
  const patterns = secrets
    .filter((secret) => secret !== "")
    .sort((a, b) => b.length - a.length)
    .map((secret) => secret.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return patterns.length > 0 ? text.replace(new RegExp(patterns.join("|"), "gi"), "***") : text;
}

/** A URL's user or password, in each form that a server could quote. */
function encodingsOf(part: string): string[] {
  const plain = unescape(part);
  return [part, plain, Buffer.from(plain).toString("base64")];
}

export interface SmtpFailure {
  obstacle: MailFailureKind;
  /** Fit for any creator: it tells nothing of the operator's server or account. */
  reason: string;
  /** For the operator: all that is known, but the password. */
  fullReason: string;
  /** Fit for a log, as a server's own words can quote an address. */
  code: string;
}

export interface SmtpAttempt {
  url: URL;
  /** What the message holds that no reason may quote. */
  secrets: string[];
  /** The message was written out to its end. */
  wasHandedOver: boolean;
}

export function smtpFailureOf(
  thrown: unknown,
  { url, secrets, wasHandedOver }: SmtpAttempt,
): SmtpFailure {
  const error = smtpError.parse(thrown);
  const [obstacle, sentence] = diagnose(error, wasHandedOver);
  const quoting = (text: string | undefined, hidden: string[]): string => {
    if (!text) return sentence;
    const quote = redact([...secrets, ...encodingsOf(url.password), ...hidden], text);
    return `${sentence} (${quote.replace(/\s+/g, " ").slice(0, MAX_QUOTE)})`;
  };
  // What a server says before the message begins is about the operator's account.
  const isAboutMessage = ["MAIL FROM", "RCPT TO", "DATA"].includes(error.command ?? "");
  const said = isAboutMessage
    ? error.response
    : /^\d{3}([ -]\d\.\d+\.\d+)?/.exec(error.response ?? "")?.[0];
  return {
    obstacle,
    reason: quoting(said, [...encodingsOf(url.username), url.hostname]),
    fullReason: quoting(error.response ?? error.message, []),
    code: error.code ?? "unknown",
  };
}
