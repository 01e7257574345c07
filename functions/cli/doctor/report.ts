import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../src/shared/time";
import { fail, type Finding, messageOf, READ_THE_LOG } from "./finding";

const POLL = 10 * SECOND;
const NAME_WIDTH = 14;

/** `unsettled`: nothing failed, but something that a new deployment needs time for is unproven. */
export type Outcome = "passed" | "unsettled" | "failed";

type Check = () => Promise<Finding | Finding[]>;

function labelOf(mark: string, name: string): string {
  return `${mark.padEnd(6)}${name.padEnd(NAME_WIDTH)} `;
}

/** Prints each finding as it is made, and sums them up. */
export class Report {
  private readonly findings: Finding[] = [];

  constructor(private readonly print: (line: string) => void) {}

  add(name: string, finding: Finding): void {
    this.findings.push(finding);
    const label = labelOf(finding.status, name);
    this.print(label + finding.detail);
    if (finding.remedy) this.print(" ".repeat(label.length) + finding.remedy);
  }

  /** A check that breaks has failed, and stops no other. */
  async run(name: string, check: Check): Promise<void> {
    const found = await check().catch((error: unknown) => fail(messageOf(error), READ_THE_LOG));
    for (const finding of [found].flat()) this.add(name, finding);
  }

  /** Asks again while the answer is `wait`, up to the deadline. Tells whether it ever was. */
  async settle(name: string, check: () => Promise<Finding>, deadline: number): Promise<boolean> {
    let hasWaited = false;
    await this.run(name, async () => {
      for (let isFirst = true; ; isFirst = false) {
        const finding = await check();
        hasWaited ||= finding.status === "wait";
        const left = deadline - performance.now();
        if (finding.status !== "wait" || left <= 0) return finding;
        if (isFirst) this.print(labelOf("...", name) + finding.detail);
        await sleep(Math.min(POLL, left));
      }
    });
    return hasWaited;
  }

  conclude(): Outcome {
    const has = (status: Finding["status"]): boolean =>
      this.findings.some((finding) => finding.status === status);
    const outcome = has("FAIL") ? "failed" : has("wait") ? "unsettled" : "passed";
    const lastWords = {
      failed: "Mend what failed, then run `keyward doctor` again.",
      unsettled: "Nothing has failed so far. `keyward doctor --wait 15` waits for the rest.",
      passed: has("warn") ? "Nothing failed. See the warnings above." : "Every check passed.",
    };
    this.print(`\n${lastWords[outcome]}`);
    return outcome;
  }
}
