import { ApiError } from "../../shared/errors";
import type { Dialect } from "../exchange";
import { type Fields, percentDecode } from "../input";
import { type Answer, answerBody } from "./answer";
import { failureReply } from "./failure";
import { FIELDS } from "./fields";

const PATH = /^([^/]+)\/v1\/licenses\/(\w+)$/;

const CALLS = [
  { action: "activate", operation: "activateInstance", flag: "activated" },
  { action: "validate", operation: "validateInstance", flag: "valid" },
  { action: "deactivate", operation: "deactivateInstance", flag: "deactivated" },
] as const;

const isBlank = (value: unknown): boolean =>
  value === undefined || value === null || (typeof value === "string" && value.trim() === "");

/** Lemon Squeezy's licence API. `path` is what follows `/api/lemonsqueezy/`. */
export function lemonSqueezyDialect(path: string): Dialect {
  const [, creatorId = "", action] = PATH.exec(path) ?? [];
  const call = CALLS.find((candidate) => candidate.action === action);
  const flag = call?.flag ?? "";
  let sent: Fields = {};

  return {
    anonymous: true,
    operation() {
      if (call) return call.operation;
      const message =
        "Only activate, validate and deactivate, under /v1/licenses/, are served here.";
      throw new ApiError("not_found", message);
    },
    methods: () => ["POST"],
    rename(fields) {
      const given = FIELDS.filter(({ theirs }) => !isBlank(fields[theirs]));
      const renamed = Object.fromEntries(given.map(({ ours, theirs }) => [ours, fields[theirs]]));
      sent = { ...sent, ...renamed };
      return renamed;
    },
    pathFields: () => ({ creatorId: percentDecode(creatorId) }),
    success(result, reply) {
      const answer = result as Answer;
      if (answer.refusal) reply.status = 400;
      // No key is stored, so the one that was sent goes back.
      return answerBody(flag, answer, String(sent.licenseKey).trim());
    },
    failure(error, reply) {
      const { status, body } = failureReply(flag, error);
      reply.status = status;
      return body;
    },
  };
}
