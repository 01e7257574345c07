import { ApiError } from "../../shared/errors";
import type { Dialect } from "../exchange";
import { type HttpRequest, percentDecode } from "../input";
import { type Action, ACTIONS, download } from "./actions";
import { type Form, formOf, siteInAgent } from "./request";

/** Easy Digital Downloads' Software Licensing API. `path` is what follows `/api/edd/`. */
export function eddDialect(path: string, request: HttpRequest): Dialect {
  const [creatorId = ""] = path.split("/");
  let form: Form = new Map();
  let action: Action | undefined;

  return {
    anonymous: true,
    readsOwnFields: true,
    operation() {
      form = formOf(request);
      // A link that the old store gave out is refused as any stale one is.
      const isOldLink = path.includes("/edd-sl/package_download/");
      action = isOldLink ? download : ACTIONS.get(form.get("edd_action") ?? "");
      if (action) return action.operation;
      const known = [...ACTIONS.keys()].join(", ");
      throw new ApiError("not_found", `\`edd_action\` must be one of ${known}.`);
    },
    methods: () => ["GET", "POST"],
    rename: (fields) => fields,
    pathFields: () => ({
      ...action?.fields(form, siteInAgent(request)),
      creatorId: percentDecode(creatorId),
    }),
    success: (result) => action?.write(result, form),
    // Some clients ignore the status. `success`, `license`, `error` or `sections` would be a verdict.
    failure: (error, reply) =>
      action?.refuse?.(error, reply) ?? { code: error.code, message: error.message },
  };
}
