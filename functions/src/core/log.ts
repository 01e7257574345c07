import { write } from "firebase-functions/logger";
import { ApiError } from "../shared/errors";
import { currentRequest, runInRequest } from "./request/state";

type Severity = "INFO" | "WARNING" | "ERROR";
type Fields = Record<string, string | number | boolean | null | undefined>;

const SEVERITIES = ["INFO", "WARNING", "ERROR", "NONE"];

/** Runs work that is no HTTP request, such as maintenance, so that every line it logs has this id. */
export function withRequestId<T>(requestId: string, work: () => T): T {
  return runInRequest({ requestId, limiterWait: 0, hasChanged: false }, work);
}

/** Writes one JSON line. Callers pass ids and codes only: never a key, a secret or an address. */
export function log(severity: Severity, message: string, fields: Fields = {}): void {
  const threshold = SEVERITIES.indexOf(process.env.LOG_LEVEL?.toUpperCase() ?? "INFO");
  if (SEVERITIES.indexOf(severity) >= threshold)
    write({ severity, message, requestId: currentRequest()?.requestId, ...fields });
}

/** An error's stack, less any email address or URL password that a library put in its message. */
export function describeError(error: unknown): string {
  const root = error instanceof ApiError && error.cause ? error.cause : error;
  const text = root instanceof Error ? (root.stack ?? root.message) : String(root);
  return text.slice(0, 4000).replace(/[^\s/]+@\S+/g, "[redacted]");
}
