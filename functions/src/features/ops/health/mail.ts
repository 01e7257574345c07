import type { Scope } from "../../../core/auth/scope";
import { dataDir } from "../../../core/config";
import { collectionGroup } from "../../../core/db/client";
import { loadCount } from "../../../core/db/reads";
import { type MailFailureKind, mailRecord } from "../../../core/records/outbox";
import type { Deployment } from "../../../core/records/settings";
import { timeouts, withTimeout } from "../../../core/timeouts";
import { dryRunSmtp } from "../../email/transport";

const MAX_COUNTED = 1000;

/** What is wrong with email, if anything, and else how it stands. */
export async function checkMail(
  settings: Deployment,
  scope: Scope | undefined,
  thorough: boolean,
  isBrief: boolean,
): Promise<{ faults: string[]; note: string }> {
  const outbox = scope ? scope.visible(scope.outbox) : collectionGroup("outbox", mailRecord);
  const heldUpBy = (obstacle: MailFailureKind): Promise<number> =>
    loadCount(outbox.where("obstacle", "==", obstacle).limit(MAX_COUNTED));
  const faults: string[] = [];
  const givenUp = await heldUpBy("unconfirmed");
  if (givenUp > 0) {
    faults.push(
      `Emails given up on, as the mail server never confirmed them: ${givenUp}. Send each again, or discard it, under "Unsent emails" on the dashboard's overview.`,
    );
  }
  if (!settings.sealedSmtpUrl) {
    const fate = dataDir() ? "are written to files" : "wait in the queue";
    return { faults, note: `Not set up. Emails ${fate}.` };
  }

  const [stuck, misaddressed] = await Promise.all([
    heldUpBy("server"),
    isBrief ? undefined : heldUpBy("address"),
  ]);
  if (stuck > 0) faults.push(`Emails that wait for another try: ${stuck}.`);
  else if (thorough) {
    const rehearsal = dryRunSmtp(settings, settings.sealedSmtpUrl);
    if (
      isBrief &&
      !(await withTimeout(
        rehearsal.then(() => true),
        timeouts.mailCheck,
      ))
    ) {
      return { faults: [...faults, "The mail server is slow to answer, or does not."], note: "" };
    }
    const failure = await rehearsal;
    // The sender's address need not be one that receives mail.
    if (failure?.obstacle === "server") faults.push(failure.fullReason);
  }
  if (misaddressed === undefined) return { faults, note: "No email waits on the mail server." };
  // Anyone can ask for a trial with a bad address, and must not be able to raise the alarm.
  const note =
    misaddressed > 0 ? `Emails whose address is refused: ${misaddressed}.` : "No email is stuck.";
  return { faults, note };
}
