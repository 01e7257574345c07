import type { ReplyOf } from "../../src/catalog";
import type { Api } from "../api";

export type Diagnosis = ReplyOf<"diagnose">;

/** The server under examination. */
export interface Patient {
  /** As the operator, by the URL that customers use. */
  api: Api;
  /** The same, with no credential. */
  stranger: Api;
  /** What the gateway said of itself. */
  gateway: Diagnosis;
  /** Each function's own URL, as the deploy knows them. */
  functionUrls?: Record<string, string>;
}

export interface Finding {
  /** `wait` should pass by itself within minutes. `warn` is worth knowing, and fails nothing. */
  status: "ok" | "warn" | "wait" | "FAIL";
  detail: string;
  remedy?: string;
}

export const ok = (detail: string): Finding => ({ status: "ok", detail });

const withRemedy =
  (status: Finding["status"]) =>
  (detail: string, remedy: string): Finding => ({ status, detail, remedy });

export const warn = withRemedy("warn");
export const wait = withRemedy("wait");
export const fail = withRemedy("FAIL");

export const DEPLOY_AGAIN = "Run `keyward deploy` again.";
export const READ_THE_LOG =
  "Run `keyward doctor` again. If it fails again, the functions' log has the cause.";

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The first few, and how many more. */
export function some(names: string[], shown = 5): string {
  const more = names.length > shown ? ` and ${names.length - shown} more` : "";
  return names.slice(0, shown).join(", ") + more;
}
