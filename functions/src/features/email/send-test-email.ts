import { z } from "zod";
import { loadScope } from "../../core/auth/load-scope";
import { deploymentScope, Scope } from "../../core/auth/scope";
import { randomId } from "../../core/crypto/secrets";
import { forgetDeployment, loadDeployment } from "../../core/deployment";
import { takeToken } from "../../core/rate-limit/limiter";
import { limitsOf } from "../../core/rate-limit/limits";
import { OPERATOR } from "../../core/records/audit";
import { creatorId, email } from "../../core/request/fields";
import { adminOperation } from "../../core/request/operation";
import { composeSample } from "./compose";
import { NOT_SET_UP } from "./status";
import { canSendMail, sendMail } from "./transport";

/** No creator's id has a tilde, so this one has the default settings. */
const NOBODY = "~sample";

export const sendTestEmail = adminOperation({
  summary: "Send a sample key email now, and say why if the mail server does not take it",
  access: "admin",
  input: { creatorId: creatorId.optional(), to: email },
  output: {
    emailStatus: z.enum(["sent", "failed", "not_set_up"]),
    reason: z.string().nullable(),
  },
  async run({ to, ...naming }, { caller }) {
    const isOperator = caller.kind === "operator";
    const own = isOperator && !naming.creatorId ? undefined : await loadScope(caller, naming);
    own?.requireProductAccess(null);
    const scope = own ?? new Scope(NOBODY, OPERATOR);
    // The mail server may have been saved a moment ago, on another instance.
    forgetDeployment();
    const [settings, creator] = await Promise.all([loadDeployment(), scope.loadSettings()]);
    await takeToken("testEmails", scope.creatorId, limitsOf(settings).testEmails);
    await (own ?? deploymentScope(OPERATOR)).change(({ audit }) => audit("email.tested"), {
      skipWebhooks: true,
    });

    const sample = await composeSample({ settings, scope, creator }, { to });
    const message = { ...sample, id: String(randomId()), subject: `[Test] ${sample.subject}` };
    const failure =
      canSendMail(settings) && (await sendMail(settings, message, { timeout: "smtpTest" }));
    if (!settings.sealedSmtpUrl) return { emailStatus: "not_set_up" as const, reason: NOT_SET_UP };
    if (!failure) return { emailStatus: "sent" as const, reason: null };
    return {
      emailStatus: "failed" as const,
      reason: isOperator ? failure.fullReason : failure.reason,
    };
  },
});
