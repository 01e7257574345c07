import { z } from "zod";
import { apiKeys } from "../../../core/records/collections";
import { creatorId } from "../../../core/request/fields";
import { adminOperation } from "../../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../../core/request/paging";
import { keyView, presentKey } from "./keys";

export const listApiKeys = adminOperation({
  summary: "List the API keys of one creator or of all, revoked ones too",
  access: "operator",
  readOnly: true,
  input: { creatorId: creatorId.optional(), ...pageInput },
  output: {
    keys: z.array(keyView.extend({ hash: z.string(), active: z.boolean() })),
    count: z.int(),
    ...pageOutput,
  },
  async run({ creatorId, ...page }) {
    const query = creatorId ? apiKeys().where("creatorId", "==", creatorId) : apiKeys();
    const { rows, ...facts } = await loadPage(query.orderBy("createdAt"), page);
    const keys = rows.map((key) => ({ ...presentKey(key), hash: key.hash, active: key.active }));
    return { keys, count: keys.length, ...facts };
  },
});
