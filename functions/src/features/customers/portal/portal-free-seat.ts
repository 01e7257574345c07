import { id } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { activationList, removeSeat } from "../../activations/operations";

export const portalFreeSeat = customerOperation({
  summary: "Free one of the customer's own seats",
  input: { licenseId: id, activationId: id },
  output: activationList.shape,
  run: (input, { scope }) => removeSeat(scope, input),
});
