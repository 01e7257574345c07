import { createHmac, randomBytes } from "node:crypto";
import { SECOND } from "../time";

// As the Standard Webhooks specification has it.

const PREFIX = "whsec_";

export function newSecret(): string {
  return `${PREFIX}${randomBytes(32).toString("base64")}`;
}

/** A receiver accepts the message if it knows any one of `secrets`. */
export function signedHeaders(
  secrets: string[],
  messageId: string,
  body: string,
  now: number,
): Record<string, string> {
  const timestamp = String(Math.floor(now / SECOND));
  const signatures = secrets.map((secret) => {
    const hmac = createHmac("sha256", Buffer.from(secret.slice(PREFIX.length), "base64"));
    return `v1,${hmac.update(`${messageId}.${timestamp}.${body}`).digest("base64")}`;
  });
  return {
    "webhook-id": messageId,
    "webhook-timestamp": timestamp,
    "webhook-signature": signatures.join(" "),
  };
}
