import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { RandomAccessReader } from "yauzl";
import type { PackageStore } from "../storage/backend";

const BLOCK = 512 * 1024;

/** Lets yauzl read a stored file. It asks twice for each entry, so the store is read in blocks. */
export class ZipReader extends RandomAccessReader {
  /** The store's own failure, which says nothing about the file. */
  failure: unknown;
  private last?: { start: number; bytes: Promise<Buffer> };

  constructor(
    private readonly store: PackageStore,
    private readonly name: string,
    readonly size: number,
  ) {
    super();
  }

  private block(start: number): Promise<Buffer> {
    if (this.last?.start !== start) {
      const end = Math.min(start + BLOCK, this.size) - 1;
      const bytes = buffer(this.store.read(this.name, { start, end }));
      bytes.catch((error: unknown) => (this.failure = error));
      this.last = { start, bytes };
    }
    return this.last.bytes;
  }

  /** `end` is not included. */
  async *slices(start: number, end: number): AsyncIterable<Buffer> {
    for (let at = start - (start % BLOCK); at < Math.min(end, this.size); at += BLOCK) {
      yield (await this.block(at)).subarray(Math.max(start - at, 0), end - at);
    }
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.slices(start, end), { objectMode: false });
  }

  /** Spares the directory's many small reads a chain of streams each. */
  override read(
    target: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null) => void,
  ): void {
    const fill = async (): Promise<void> => {
      let filled = 0;
      for await (const slice of this.slices(position, position + length)) {
        filled += slice.copy(target, offset + filled);
      }
      if (filled < length) throw new Error("The ZIP ends too soon.");
    };
    fill().then(() => done(null), done);
  }
}
