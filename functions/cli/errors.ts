// Words for errors. A subcommand fails by throwing one whose message says what to do.
import { codeOf } from "../src/shared/errors";

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Returns a `catch` handler that throws an error naming the file and the reason. */
export function throwCannotRead(path: string): (error: Error) => never {
  return (error) => {
    const why = codeOf(error) === "ENOENT" ? "there is no such file" : error.message;
    throw new Error(`Cannot read ${path}: ${why}.`);
  };
}
