// What a check is given, what it finds, and how the results are printed.
import { setTimeout as sleep } from "node:timers/promises";
import type { ReplyOf } from "../../src/catalog";
import { SECOND } from "../../src/shared/time";
import type { ApiClient } from "../api";
import { messageOf } from "../errors";

export type Diagnosis = ReplyOf<"diagnose">;

/** The server that is being checked. */
export interface CheckedServer {
  /** A client with the admin secret, at the URL that customers use. */
  api: ApiClient;
  /** A client at the same URL, with no credential. */
  anonymous: ApiClient;
  /** The gateway's reply to `diagnose`. */
  gateway: Diagnosis;
  /** Each function's own URL, as the deploy knows them. */
  functionUrls?: Record<string, string>;
}

export interface CheckResult {
  /** `wait` should pass by itself within minutes. `warn` is worth knowing, and fails nothing. */
  status: "ok" | "warn" | "wait" | "FAIL";
  detail: string;
  remedy?: string;
}

export const ok = (detail: string): CheckResult => ({ status: "ok", detail });

const withRemedy =
  (status: CheckResult["status"]) =>
  (detail: string, remedy: string): CheckResult => ({ status, detail, remedy });

export const warn = withRemedy("warn");
export const wait = withRemedy("wait");
export const fail = withRemedy("FAIL");

export const DEPLOY_AGAIN = "Run `keyward deploy` again.";
export const RESTORE_MASTER_KEY =
  "Make the MASTER_KEY that the database was made with the secret's latest version, then run `keyward deploy`.";
export const READ_THE_LOG =
  "Run `keyward doctor` again. If it fails again, the functions' log has the cause.";

/** Lists the first few names, and says how many more there are. */
export function listFirst(names: string[], shown = 5): string {
  const more = names.length > shown ? ` and ${names.length - shown} more` : "";
  return names.slice(0, shown).join(", ") + more;
}

const POLL_INTERVAL = 10 * SECOND;
const NAME_WIDTH = 14;

/** The sum of the results. `unsettled` means that nothing failed, but a check still needs time. */
export type DoctorOutcome = "passed" | "unsettled" | "failed";

type Check = () => Promise<CheckResult | CheckResult[]>;

function labelOf(mark: string, name: string): string {
  return `${mark.padEnd(6)}${name.padEnd(NAME_WIDTH)} `;
}

/** Prints each result as it comes, and sums them up. */
export class DoctorReport {
  private readonly results: CheckResult[] = [];

  constructor(private readonly print: (line: string) => void) {}

  add(name: string, result: CheckResult): void {
    this.results.push(result);
    const label = labelOf(result.status, name);
    this.print(label + result.detail);
    if (result.remedy) this.print(" ".repeat(label.length) + result.remedy);
  }

  /** Runs a check. One that throws has failed, and stops no other. */
  async run(name: string, check: Check): Promise<void> {
    const found = await check().catch((error: unknown) => fail(messageOf(error), READ_THE_LOG));
    for (const result of [found].flat()) this.add(name, result);
  }

  /** Repeats a check while its result is `wait`, up to the deadline. Tells whether it ever was. */
  async poll(name: string, check: () => Promise<CheckResult>, deadline: number): Promise<boolean> {
    let hasWaited = false;
    await this.run(name, async () => {
      for (let isFirst = true; ; isFirst = false) {
        const result = await check();
        hasWaited ||= result.status === "wait";
        const left = deadline - performance.now();
        if (result.status !== "wait" || left <= 0) return result;
        if (isFirst) this.print(labelOf("...", name) + result.detail);
        await sleep(Math.min(POLL_INTERVAL, left));
      }
    });
    return hasWaited;
  }

  conclude(): DoctorOutcome {
    const has = (status: CheckResult["status"]): boolean =>
      this.results.some((result) => result.status === status);
    const outcome = has("FAIL") ? "failed" : has("wait") ? "unsettled" : "passed";
    const summaries = {
      failed: "Fix what failed, then run `keyward doctor` again.",
      unsettled: "Nothing has failed so far. `keyward doctor --wait 15` waits for the rest.",
      passed: has("warn") ? "Nothing failed. See the warnings above." : "Every check passed.",
    };
    this.print(`\n${summaries[outcome]}`);
    return outcome;
  }
}
