import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { flag, licenseRef } from "../../core/fields";
import { operation } from "../../core/operation";
import { pageInput, pageOutput, type PageRequest, readPage } from "../../core/paging";
import type { License } from "../../core/records/license";
import { heldSeats } from "../licenses/leases";
import { refusalsOf, refusalView } from "./refusals";
import { activationView, presentSeat } from "./seats";

export const activationList = z.object({ activations: z.array(activationView), ...pageOutput });

export async function activationsOf(
  scope: Scope,
  license: License,
  page: PageRequest = { page: 1 },
): Promise<z.infer<typeof activationList>> {
  const { rows, ...facts } = await readPage(heldSeats(scope, license, Date.now()), page);
  return { activations: rows.map(presentSeat), ...facts };
}

export const listActivations = operation({
  summary: "List the sites and machines that hold a licence's seats",
  access: "read",
  readOnly: true,
  input: {
    ...licenseRef,
    ...pageInput,
    includeRefused: flag.optional().describe("Add the licence's latest refused activations"),
  },
  output: { ...activationList.shape, refused: z.array(refusalView).optional() },
  async run(input, { scope }) {
    const license = await scope.license(input);
    const refused = input.includeRefused ? await refusalsOf(scope, license.id) : undefined;
    return { ...(await activationsOf(scope, license, input)), refused };
  },
});
