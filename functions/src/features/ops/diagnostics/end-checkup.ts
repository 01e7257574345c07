import { OPERATOR } from "../../../core/records/audit";
import { id } from "../../../core/request/fields";
import { adminOperation } from "../../../core/request/operation";
import { removeCheckup } from "./checkups";

export const endCheckup = adminOperation({
  summary: "For `keyward doctor`: delete a checkup's product, with all that was made for it",
  access: "operator",
  input: { checkupId: id },
  output: {},
  async run({ checkupId }) {
    await removeCheckup(checkupId, OPERATOR);
    return {};
  },
});
