import { z } from "zod";

export const NOT_SET_UP = "No mail server is set up. The operator adds one under Settings, Mail.";

export const emailStatus = z.enum(["sent", "waiting", "not_set_up", "no_address"]);

export type EmailStatus = z.infer<typeof emailStatus>;

/** The part of a reply that says what became of its email. */
export const emailReport = z.object({
  emailSent: z.boolean().describe("Also true where a local server wrote the email to a file"),
  emailStatus: emailStatus.nullable().describe("Null if no email was asked for"),
});

export type EmailReport = z.infer<typeof emailReport>;

/**
 * For `queueMail` or `notify` to fill in. The email goes after the commit, so a change must return
 * this very object: `Object.assign(report, rest)`. The copy that the commit keeps for an
 * Idempotency-Key says `waiting`, which is true until the final reply replaces it.
 */
export function blankReport(): EmailReport {
  return { emailSent: false, emailStatus: null };
}
