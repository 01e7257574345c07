import { randomBytes } from "node:crypto";
import {
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { codeOf } from "../src/shared/errors";

export const ADMIN_SECRET_FILE = "admin-secret";
/** Where the running server listens, so that the command can find it. */
export const URL_FILE = "url";

export function dataDirPath(): string {
  return resolve(process.env.DATA_DIR || ".keyward");
}

/** The folder that holds everything a local server keeps. */
export class DataDir {
  constructor(readonly path: string) {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  }

  file(name: string): string {
    return join(this.path, name);
  }

  read(name: string): string | undefined {
    return existsSync(this.file(name)) ? readFileSync(this.file(name), "utf8").trim() : undefined;
  }

  /** Whole or not at all, even if the process is killed. */
  write(name: string, text: string): void {
    renameSync(this.draft(name, text), this.file(name));
  }

  /** The secret in this file, made on first use. */
  secret(name: string): string {
    const kept = this.read(name);
    if (kept !== undefined) return kept;
    const draft = this.draft(name, randomBytes(32).toString("hex"));
    try {
      // Unlike a rename, a link cannot replace the secret of a server that started in the same instant.
      linkSync(draft, this.file(name));
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    } finally {
      rmSync(draft);
    }
    return this.secret(name);
  }

  private draft(name: string, text: string): string {
    const draft = this.file(`${name}.${process.pid}.tmp`);
    writeFileSync(draft, `${text}\n`, { mode: 0o600, flush: true });
    return draft;
  }
}
