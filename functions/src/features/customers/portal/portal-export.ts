import { customerOperation } from "../../../core/request/operation";
import { exportPerson, ownData } from "../privacy/privacy-export";

export const portalExport = customerOperation({
  summary: "Export everything that this creator stores about the signed-in customer",
  input: {},
  output: { export: ownData },
  run: async (_, { scope, hashes }) => ({
    export: ownData.parse(await exportPerson(scope, hashes)),
  }),
});
