import { mkdir, open, readFile, rename, type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { status } from "@grpc/grpc-js";
import { HEADER, encodeRecord, replay, type JournalEntry } from "./journal-format";
import { RpcError, statusOf, type Document } from "./protocol";

const DOCUMENTS_PER_COMPACTED_RECORD = 100;

/** The file that makes commits last: each is appended, and a start replays them all. */
export class Journal {
  private waiting: string[] = [];
  private written: Promise<void> = Promise.resolve();
  private failure?: RpcError;

  private constructor(private readonly handle: FileHandle) {}

  /**
   * Hands each surviving document to `restore`, and rewrites the file to hold those alone. The
   * caller keeps other processes off the file.
   */
  static async open(file: string, restore: (document: Document) => void): Promise<Journal> {
    await mkdir(dirname(file), { recursive: true });
    const documents = replay(file, await readFile(file, { flag: "a+" }));
    documents.forEach(restore);
    await compact(file, documents);
    return new Journal(await open(file, "a"));
  }

  /** Queues a commit for writing. Commits that arrive while the disk is busy share the next write. */
  append(changes: JournalEntry[]): void {
    if (changes.length === 0 || this.failure) return;
    this.waiting.push(encodeRecord(changes));
    if (this.waiting.length === 1) this.written = this.written.then(() => this.flush());
  }

  /**
   * Resolves once all that was appended is on disk. After one failed write it always rejects:
   * memory is then ahead of the disk, and nothing in it may be shown or built upon.
   */
  async settled(): Promise<void> {
    await this.written;
    if (this.failure) throw this.failure;
  }

  async close(): Promise<void> {
    await this.written;
    await this.handle.close();
  }

  private async flush(): Promise<void> {
    const records = this.waiting.splice(0);
    if (this.failure) return;
    try {
      await this.handle.appendFile(records.join(""));
      await this.handle.datasync();
    } catch (error) {
      this.failure = new RpcError(
        status.DATA_LOSS,
        `The journal could not be written (${statusOf(error).message}). Fix that and restart.`,
      );
    }
  }
}

async function compact(file: string, documents: Document[]): Promise<void> {
  const draft = `${file}.new`;
  await synced(await open(draft, "w", 0o600), async (handle) => {
    await handle.appendFile(HEADER);
    for (let start = 0; start < documents.length; start += DOCUMENTS_PER_COMPACTED_RECORD) {
      const group = documents.slice(start, start + DOCUMENTS_PER_COMPACTED_RECORD);
      await handle.appendFile(encodeRecord(group));
    }
  });
  await rename(draft, file);
  // A rename is durable once its folder is synced, which Windows has no call for.
  if (process.platform !== "win32") await synced(await open(dirname(file), "r"));
}

async function synced(
  handle: FileHandle,
  write?: (handle: FileHandle) => Promise<void>,
): Promise<void> {
  try {
    await write?.(handle);
    await handle.sync();
  } finally {
    await handle.close();
  }
}
