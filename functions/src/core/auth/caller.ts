import { ApiError } from "../../shared/errors";
import { type ApiKey, type Level, LEVELS } from "../records/access";
import { type Actor, OPERATOR } from "../records/audit";

export type Staff = { kind: "operator" } | { kind: "key"; key: ApiKey };
export type Caller =
  Staff | { kind: "customer"; creatorId: string; person: string; hashes: string[] };

/** Who may call an operation: anyone, a signed-in customer, an API key of at least this level, or the operator alone. */
export type Access = "public" | "customer" | StaffAccess;
export type StaffAccess = Level | "operator";

export function actorOf(caller: Staff): Actor {
  return caller.kind === "key" ? { type: "api_key", id: caller.key.id } : OPERATOR;
}

/** Tells one caller from another, for rate limits and the like. */
export function callerName(caller: Caller): string {
  if (caller.kind === "customer") return `customer ${caller.creatorId} ${caller.person}`;
  return caller.kind === "key" ? `key ${caller.key.id}` : "operator";
}

export function unauthorized(
  message = "A valid API key is required to access this endpoint.",
): ApiError {
  return new ApiError("unauthorized", message);
}

export function requireAccess(caller: Staff, access: StaffAccess): void {
  if (caller.kind === "operator") return;
  if (access === "operator") {
    throw new ApiError("forbidden", "Only the operator may do this, with the admin secret.");
  }
  if (LEVELS.indexOf(caller.key.permissions) < LEVELS.indexOf(access)) {
    throw new ApiError("forbidden", `This needs an API key with ${access} permission.`);
  }
}
