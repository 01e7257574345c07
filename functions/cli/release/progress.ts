import { describeSize } from "../../src/shared/release-files";
import { type Output, StatusLine } from "../status-line";

/** How much of all the files has been sent. */
export class Progress extends StatusLine {
  private sent = 0;

  constructor(
    private readonly total: number,
    output?: Output,
  ) {
    super(output);
  }

  add(bytes: number): void {
    this.sent += bytes;
    const percent = Math.floor((100 * this.sent) / this.total);
    this.show(`Uploading: ${percent}% of ${describeSize(this.total)}`);
  }
}
