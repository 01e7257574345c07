import { SECOND } from "../src/shared/time";

/** A terminal's line is redrawn. A log cannot be, so it gets a new line now and then. */
const [TERMINAL_PAUSE, LOG_PAUSE] = [SECOND / 10, 10 * SECOND];
const CLEAR_LINE = "\r\x1b[K";

export type Output = Pick<NodeJS.WriteStream, "isTTY" | "write">;

/** Says how far a long task has got. */
export class StatusLine {
  private shownAt = Date.now();

  constructor(private readonly output: Output = process.stderr) {}

  show(line: string): void {
    if (Date.now() - this.shownAt < (this.output.isTTY ? TERMINAL_PAUSE : LOG_PAUSE)) return;
    this.shownAt = Date.now();
    this.output.write(this.output.isTTY ? CLEAR_LINE + line : `${line}\n`);
  }

  /** A line that stays. */
  say(line: string): void {
    this.clear();
    this.output.write(`${line}\n`);
  }

  clear(): void {
    if (this.output.isTTY) this.output.write(CLEAR_LINE);
  }
}
