import { creatorId } from "../../core/request/fields";
import { adminOperation } from "../../core/request/operation";
import { readSettings, settingsScope, settingsView } from "./settings";

export const getSettings = adminOperation({
  summary: "Get a creator's settings and, for the operator, the deployment's. Never a secret",
  access: "admin",
  readOnly: true,
  input: { creatorId: creatorId.optional() },
  output: { settings: settingsView },
  run: async (input, context) =>
    readSettings(await settingsScope(context.caller, input.creatorId), context),
});
