import { isPerson } from "../../../core/crypto/person";
import { email, id } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { invalid } from "../../../shared/errors";
import { rotateLicenseKey, rotationView } from "../../licenses/rotate-key";

export const portalRotateKey = customerOperation({
  summary: "Replace the key of the customer's own licence, once they have retyped their address",
  idempotent: true,
  input: { licenseId: id, email },
  output: rotationView.shape,
  run({ licenseId, email }, { scope, person, saveReply }) {
    if (!isPerson(email, person)) throw invalid("`email` is not the address on this licence.");
    return rotateLicenseKey(scope.savingReply(saveReply), { licenseId });
  },
});
