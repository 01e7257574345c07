// Progress lines and questions, on standard error.
import { createInterface } from "node:readline/promises";
import { SECOND } from "../src/shared/time";

/** How often a terminal's line is redrawn. */
const TERMINAL_INTERVAL = SECOND / 10;
/** How often a log, which cannot be redrawn, gets a new line. */
const LOG_INTERVAL = 10 * SECOND;
const CLEAR_LINE = "\r\x1b[K";

export type StatusOutput = Pick<NodeJS.WriteStream, "isTTY" | "write">;

/** Shows how far a long task has got, on one line that is redrawn. */
export class StatusLine {
  private shownAt = Date.now();

  constructor(private readonly output: StatusOutput = process.stderr) {}

  /** Replaces the status, unless it changed only a moment ago. */
  show(line: string): void {
    if (Date.now() - this.shownAt < (this.output.isTTY ? TERMINAL_INTERVAL : LOG_INTERVAL)) return;
    this.shownAt = Date.now();
    this.output.write(this.output.isTTY ? CLEAR_LINE + line : `${line}\n`);
  }

  /** Prints a line that the next status does not overwrite. */
  print(line: string): void {
    this.clear();
    this.output.write(`${line}\n`);
  }

  clear(): void {
    if (this.output.isTTY) this.output.write(CLEAR_LINE);
  }
}

/** Asks a yes-or-no question. Ctrl-C and Ctrl-D mean no. */
export async function confirm(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    terminal.question(`${question} [y/N] `).then(resolve, () => resolve(""));
  });
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}
