import { z } from "zod";
import { deleteIfUnchanged, loadSnapshot } from "../../../../core/db/optimistic";
import { line } from "../../../../core/request/fields";
import { operation } from "../../../../core/request/operation";

export const dismissStripeProblem = operation({
  summary: "Take a Stripe problem off the list. It comes back if it happens again",
  access: "admin",
  input: {
    problemId: line(300).regex(/^(?!__)[\w-]+$/, "must be the id of a listed problem"),
  },
  output: { dismissed: z.boolean() },
  run({ problemId }, { scope }) {
    scope.requireProductAccess(null);
    return scope.change(async ({ tx, audit }) => {
      const problem = await loadSnapshot(scope.stripeProblems.doc(problemId));
      // It may have been mended since it was listed, which is no error.
      if (!problem.exists) return { dismissed: false };
      deleteIfUnchanged(tx, problem);
      audit("stripe_problem.dismissed", { details: { problemId } });
      return { dismissed: true };
    });
  },
});
