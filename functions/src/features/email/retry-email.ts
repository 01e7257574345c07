import { z } from "zod";
import { loadOne } from "../../core/db/reads";
import { forgetDeployment, loadDeployment } from "../../core/deployment";
import { id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { mailOutbox } from "./outbox";
import { NOT_SET_UP } from "./status";
import { reasonOf, requireUnsent } from "./unsent";

const DROPPED =
  "It is no longer needed: its sign-in link has lapsed, or its licence has no holder.";

export const retryEmail = operation({
  summary: "Try an unsent email now, even one that was given up on",
  access: "write",
  input: { emailId: id },
  output: {
    emailStatus: z.enum(["sent", "waiting", "given_up", "dropped", "not_set_up"]),
    reason: z.string().nullable(),
  },
  async run({ emailId }, { scope }) {
    const mail = await requireUnsent(scope, emailId);
    // The mail server may have been mended a moment ago, on another instance.
    forgetDeployment();
    const settings = await loadDeployment();
    const { productId, licenseId, template } = mail;
    await scope.change((change) =>
      Promise.resolve(
        change.audit("email.retried", { productId, licenseId, details: { template } }),
      ),
    );
    if (!settings.sealedSmtpUrl) return { emailStatus: "not_set_up" as const, reason: NOT_SET_UP };

    const fate = await mailOutbox.retryNow(mail);
    if (fate === "delivered") return { emailStatus: "sent" as const, reason: null };
    if (fate === "pending")
      return { emailStatus: "waiting" as const, reason: "It is still being sent." };
    const left = await loadOne(scope.outbox.doc(String(emailId)));
    if (!left) return { emailStatus: "dropped" as const, reason: DROPPED };
    const emailStatus = left.dueAt === null ? ("given_up" as const) : ("waiting" as const);
    return { emailStatus, reason: reasonOf(left, settings) };
  },
});
