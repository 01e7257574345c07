import { Readable } from "node:stream";
import type { SendMailOptions } from "nodemailer";
import { unseal } from "../../core/crypto/secrets";
import { timeouts } from "../../core/timeouts";
import { failureOf, type SmtpFailure } from "./smtp-failure";

export interface Manner {
  timeout: "smtpFirst" | "smtpRetry" | "smtpTest" | "smtpHealth";
  /** What the message holds that no failure may quote. */
  secrets?: string[];
  /** Hang up when the server asks for the message, so that nothing is delivered. */
  isRehearsal?: boolean;
}

/** One conversation with the mail server. Undefined if all went well. */
export async function sendBySmtp(
  sealedUrl: string,
  mail: SendMailOptions,
  { timeout, secrets = [], isRehearsal = false }: Manner,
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
    if (isRehearsal) throw new Error("The rehearsal ends here.");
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
    if (isRehearsal && stage === "asked") return undefined;
    return failureOf(error, { url, secrets, wasHandedOver: stage === "handedOver" });
  }
}

/** Even a server that offers STARTTLS can have the offer removed on the way, so only the URL counts. */
export function smtpWarnings(smtpUrl: string | null | undefined): string[] {
  if (!smtpUrl) return [];
  const { protocol, password, searchParams } = new URL(smtpUrl);
  const isRequired = !/^(false|0|)$/.test(searchParams.get("requireTLS") ?? "");
  if (!password || protocol === "smtps:" || isRequired) return [];
  return [
    "TLS is not required, so the mail server's password and every key are sent in clear unless the server offers STARTTLS. Save its URL again with smtps:// or ?requireTLS=true.",
  ];
}
