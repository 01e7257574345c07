import { parseSessionTokens, sessionDoc, setCookie } from "../../../core/auth/session";
import { customerOperation } from "../../../core/request/operation";

export const portalSignOut = customerOperation({
  summary: "End the customer's sign-in",
  input: {},
  output: {},
  async run(_, { scope, headers, reply }) {
    await scope.change(async ({ tx, audit }) => {
      tx.delete(sessionDoc(parseSessionTokens(headers).customer));
      audit("portal.signed_out");
    });
    setCookie({ headers, reply }, "customer", "");
    return {};
  },
});
