// The dialect of Easy Digital Downloads (EDD), so that plugins that were shipped with its updater
// keep working. One URL serves every action, and the field `edd_action` says which.
import escapeHtml from "escape-html";
import type { OperationName } from "../../catalog";
import type { ApiRequest } from "../../core/request/context";
import { ApiError } from "../../shared/errors";
import { type Dialect, TextBody } from "../dialect";
import { type Fields, type HttpRequest, percentDecode } from "../input";
import {
  activationReply,
  checkReply,
  deactivationReply,
  type EddLicenseResult,
  type EddVersionsResult,
  versionReply,
} from "./replies";
import {
  batchOf,
  type EddForm,
  licenseInputOf,
  parseEddForm,
  siteInAgent,
  versionInputOf,
} from "./request";

/** How one value of `edd_action` maps to an operation. */
interface Action {
  operation: OperationName;
  /** Makes the operation's input. `agentSite` is the site that the User-Agent names. */
  fields(form: EddForm, agentSite: string | undefined): Fields;
  /** Makes the reply's body from the operation's result. */
  success(result: object, form: EddForm): unknown;
  /** Makes an error's body, where the usual one will not do. */
  failure?(error: ApiError, reply: ApiRequest["reply"]): unknown;
}

const activate: Action = {
  operation: "eddActivate",
  fields: (form, agentSite) => ({
    ...licenseInputOf(form, agentSite),
    isDevSite: (form.get("environment") ?? "production") !== "production",
  }),
  success: (result, form) => activationReply(result as EddLicenseResult, form),
};

const check: Action = {
  operation: "eddCheck",
  fields: licenseInputOf,
  success: (result, form) => checkReply(result as EddLicenseResult, form),
};

const deactivate: Action = {
  operation: "eddDeactivate",
  fields: licenseInputOf,
  success: (result, form) => deactivationReply(result as EddLicenseResult, form),
};

/** Takes one product, or a batch as `products[label][field]`, and replies in the same shape. */
const getVersion: Action = {
  operation: "eddVersions",
  fields(form) {
    const batch = [...batchOf(form).values()];
    return { items: (batch.length > 0 ? batch : [form]).map(versionInputOf) };
  },
  success(result, form) {
    const batch = [...batchOf(form)];
    const replies = (result as EddVersionsResult).items.map((item, index) =>
      versionReply(item, batch[index]?.[1] ?? form),
    );
    if (batch.length === 0) return replies[0];
    return Object.fromEntries(batch.map(([label], index) => [label, replies[index]]));
  },
};

/** Sends the ZIP. A refusal is a page, and a 400 or 403 becomes a 401. */
const download: Action = {
  operation: "eddDownload",
  fields: (form, agentSite) => ({ token: form.get("token") ?? "", siteUrl: agentSite }),
  success: () => undefined,
  failure({ status, message }, reply) {
    if (status === 400 || status === 403) reply.status = 401;
    const page = `<!doctype html><title>No download</title><p>${escapeHtml(message)}</p>`;
    return new TextBody("text/html; charset=utf-8", page);
  },
};

const ACTIONS = new Map([
  ["activate_license", activate],
  ["check_license", check],
  ["deactivate_license", deactivate],
  ["get_version", getVersion],
  ["package_download", download],
]);

/** Easy Digital Downloads' Software Licensing API. `path` is what follows `/api/edd/`. */
export function eddDialect(path: string, request: HttpRequest): Dialect {
  const [creatorId = ""] = path.split("/");
  let form: EddForm = new Map();
  let action: Action | undefined;

  return {
    anonymous: true,
    parsesOwnInput: true,
    operationName() {
      form = parseEddForm(request);
      // A link that the old store gave out is treated as a download, and so refused as a stale one.
      const isOldLink = path.includes("/edd-sl/package_download/");
      action = isOldLink ? download : ACTIONS.get(form.get("edd_action") ?? "");
      if (action) return action.operation;
      const known = [...ACTIONS.keys()].join(", ");
      throw new ApiError("not_found", `\`edd_action\` must be one of ${known}.`);
    },
    methods: () => ["GET", "POST"],
    renameFields: (fields) => fields,
    extraFields: () => ({
      ...action?.fields(form, siteInAgent(request)),
      creatorId: percentDecode(creatorId),
    }),
    success: (result) => action?.success(result, form),
    // An error has none of `success`, `license`, `error` and `sections`. Some clients ignore the
    // status, and would take those for a verdict.
    failure: (error, reply) =>
      action?.failure?.(error, reply) ?? { code: error.code, message: error.message },
  };
}
