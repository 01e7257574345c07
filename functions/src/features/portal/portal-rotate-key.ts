import { isPerson } from "../../core/crypto";
import { invalid } from "../../core/errors";
import { email, id } from "../../core/fields";
import { customerOperation } from "../../core/operation";
import { lockedSeats } from "../activations/locked-seats";
import { rotate, rotation } from "../licenses/rotate-key";

export const portalRotateKey = customerOperation({
  summary: "Replace the key of the customer's own licence, once they have retyped their address",
  idempotent: true,
  input: { licenseId: id, email },
  output: rotation.shape,
  run({ licenseId, email }, { scope, person, keepReply }) {
    if (!isPerson(email, person)) throw invalid("`email` is not the address on this licence.");
    return rotate(scope.answering(keepReply), { licenseId }, lockedSeats);
  },
});
