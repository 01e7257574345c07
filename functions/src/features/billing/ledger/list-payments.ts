import { z } from "zod";
import { licenseRef } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { paymentsFor, paymentView } from "./payments";

export const listPayments = operation({
  summary: "List a licence's payments, newest first, in minor units",
  access: "read",
  readOnly: true,
  input: licenseRef,
  output: { payments: z.array(paymentView) },
  run: async (ref, { scope }) => ({
    payments: await paymentsFor(scope, (await scope.loadLicense(ref)).id),
  }),
});
