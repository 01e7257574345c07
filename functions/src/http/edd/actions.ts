import escapeHtml from "escape-html";
import type { OperationName } from "../../catalog";
import type { ApiRequest } from "../../core/request/context";
import type { ApiError } from "../../shared/errors";
import { TextBody } from "../exchange";
import type { Fields } from "../input";
import { activationReply, type Answer, checkReply, deactivationReply } from "./license-replies";
import { batchOf, type Form, questionOf, versionQuestionOf } from "./request";
import { versionReply, type Versions } from "./version-reply";

/** One value of `edd_action`. */
export interface Action {
  operation: OperationName;
  /** `agentSite` is the site that the User-Agent names. */
  fields(form: Form, agentSite: string | undefined): Fields;
  write(result: object, form: Form): unknown;
  /** An error's body, where the usual one will not do. */
  refuse?(error: ApiError, reply: ApiRequest["reply"]): unknown;
}

const activate: Action = {
  operation: "eddActivate",
  fields: (form, agentSite) => ({
    ...questionOf(form, agentSite),
    isDevSite: (form.get("environment") ?? "production") !== "production",
  }),
  write: (answer, form) => activationReply(answer as Answer, form),
};

const check: Action = {
  operation: "eddCheck",
  fields: questionOf,
  write: (answer, form) => checkReply(answer as Answer, form),
};

const deactivate: Action = {
  operation: "eddDeactivate",
  fields: questionOf,
  write: (answer, form) => deactivationReply(answer as Answer, form),
};

const getVersion: Action = {
  operation: "eddVersions",
  fields(form) {
    const batch = [...batchOf(form).values()];
    return { items: (batch.length > 0 ? batch : [form]).map(versionQuestionOf) };
  },
  write(result, form) {
    const batch = [...batchOf(form)];
    const replies = (result as Versions).items.map((item, index) =>
      versionReply(item, batch[index]?.[1] ?? form),
    );
    if (batch.length === 0) return replies[0];
    return Object.fromEntries(batch.map(([label], index) => [label, replies[index]]));
  },
};

export const download: Action = {
  operation: "eddDownload",
  fields: (form, agentSite) => ({ token: form.get("token") ?? "", siteUrl: agentSite }),
  write: () => undefined,
  refuse({ status, message }, reply) {
    if (status === 400 || status === 403) reply.status = 401;
    const page = `<!doctype html><title>No download</title><p>${escapeHtml(message)}</p>`;
    return new TextBody("text/html; charset=utf-8", page);
  },
};

export const ACTIONS = new Map([
  ["activate_license", activate],
  ["check_license", check],
  ["deactivate_license", deactivate],
  ["get_version", getVersion],
  ["package_download", download],
]);
