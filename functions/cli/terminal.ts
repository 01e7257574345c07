import { createInterface } from "node:readline/promises";
import { SECOND } from "../src/shared/time";

/** A terminal's line is redrawn. A log cannot be, so it gets a new line now and then. */
const [TERMINAL_PAUSE, LOG_PAUSE] = [SECOND / 10, 10 * SECOND];
const CLEAR_LINE = "\r\x1b[K";

export type StatusOutput = Pick<NodeJS.WriteStream, "isTTY" | "write">;

/** Says how far a long task has got. */
export class StatusLine {
  private shownAt = Date.now();

  constructor(private readonly output: StatusOutput = process.stderr) {}

  show(line: string): void {
    if (Date.now() - this.shownAt < (this.output.isTTY ? TERMINAL_PAUSE : LOG_PAUSE)) return;
    this.shownAt = Date.now();
    this.output.write(this.output.isTTY ? CLEAR_LINE + line : `${line}\n`);
  }

  /** A line that stays. */
  print(line: string): void {
    this.clear();
    this.output.write(`${line}\n`);
  }

  clear(): void {
    if (this.output.isTTY) this.output.write(CLEAR_LINE);
  }
}

/** Ctrl-C and Ctrl-D are a no. */
async function confirm(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    terminal.question(`${question} [y/N] `).then(resolve, () => resolve(""));
  });
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

/** Throws unless a person at a terminal accepts the warnings that they have just been shown. */
export async function acknowledgeWarnings(): Promise<void> {
  if (!(process.stdin.isTTY && process.stderr.isTTY))
    throw new Error("Nothing was imported. Mend what the warnings name, or add --accept-warnings.");
  if (!(await confirm("Import despite these warnings?"))) throw new Error("Nothing was imported.");
}
