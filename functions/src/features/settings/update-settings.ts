import { z } from "zod";
import { requireAccess } from "../../core/auth/caller";
import { deploymentScope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { deploymentDoc, forgetDeployment } from "../../core/deployment";
import { OPERATOR } from "../../core/records/audit";
import { deploymentAuditLog } from "../../core/records/collections";
import { creatorId } from "../../core/request/fields";
import { adminOperation } from "../../core/request/operation";
import { invalid } from "../../shared/errors";
import { smtpWarnings } from "../email/smtp";
import { saveLogo } from "./brand/logo";
import { checkoutOptionFields, requireOptionsAgree } from "./checkout-options";
import { creatorFields, deploymentFields, partOf } from "./setting-fields";
import { readSettings, settingsScope, settingsView } from "./settings";
import { noteStripeSecrets } from "./stripe-secrets";

export const updateSettings = adminOperation({
  summary: "Change the given settings. Those of the deployment are the operator's alone",
  access: "admin",
  input: { creatorId: creatorId.optional(), ...creatorFields.shape, ...deploymentFields.shape },
  output: { settings: settingsView, warnings: z.array(z.string()) },
  async run(input, context) {
    const own = partOf(input, creatorFields);
    const shared = partOf(input, deploymentFields);
    const [changesOwn, changesShared] = [own.names.length > 0, shared.names.length > 0];
    if (changesShared) requireAccess(context.caller, "operator");
    const scope = await settingsScope(context.caller, input.creatorId);
    if (changesOwn && !scope) throw invalid("`creatorId` is required for a creator's settings.");

    const save = async (change: Change): Promise<void> => {
      if (scope && changesOwn) {
        if (own.names.some((name) => name in checkoutOptionFields)) {
          requireOptionsAgree({ ...(await scope.loadSettings(change.tx)), ...own.stored });
        }
        scope.register(change);
        const beside = await noteStripeSecrets(change, scope, input);
        const logo = saveLogo(change, scope, input.logo);
        change.tx.set(scope.settingsDoc, { ...own.stored, ...beside, ...logo }, { merge: true });
        change.audit("settings.updated", { details: { fields: own.names } });
      }
      if (changesShared) {
        change.tx.set(deploymentDoc(), shared.stored, { merge: true });
        change.audit(
          "settings.updated",
          { details: { fields: shared.names } },
          deploymentAuditLog(),
        );
      }
    };
    await (scope ?? deploymentScope(OPERATOR)).change(save);
    if (changesShared) forgetDeployment();
    const warnings = smtpWarnings(input.smtpUrl);
    return { ...(await readSettings(scope, context)), warnings };
  },
});
