import { z } from "zod";
import { operation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";
import { presentUnsent, unsentView } from "./unsent";

export const listUnsentEmails = operation({
  summary: "List the emails that have not gone, and why. Those given up on come first",
  access: "read",
  readOnly: true,
  input: pageInput,
  output: { emails: z.array(unsentView), ...pageOutput },
  async run(paging, { scope, settings }) {
    // Firestore sorts null before any number.
    const { rows, ...facts } = await loadPage(scope.visible(scope.outbox).orderBy("dueAt"), paging);
    return { emails: rows.map((mail) => presentUnsent(mail, settings)), ...facts };
  },
});
