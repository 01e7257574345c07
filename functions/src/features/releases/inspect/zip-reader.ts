import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { RandomAccessReader } from "yauzl";
import type { PackageStore } from "../storage/backend";

const BLOCK_BYTES = 512 * 1024;

/**
 * Lets yauzl read a stored file. yauzl reads twice for each entry, so the file is fetched in
 * blocks.
 */
export class ZipReader extends RandomAccessReader {
  /** An error from the store, kept so that it is not mistaken for a fault in the file. */
  failure: unknown;
  private cachedBlock?: { start: number; bytes: Promise<Buffer> };

  constructor(
    private readonly store: PackageStore,
    private readonly name: string,
    readonly size: number,
  ) {
    super();
  }

  private block(start: number): Promise<Buffer> {
    if (this.cachedBlock?.start !== start) {
      const end = Math.min(start + BLOCK_BYTES, this.size) - 1;
      const bytes = buffer(this.store.read(this.name, { start, end }));
      bytes.catch((error: unknown) => (this.failure = error));
      this.cachedBlock = { start, bytes };
    }
    return this.cachedBlock.bytes;
  }

  /** Yields the bytes from `start` up to, but not including, `end`. */
  async *slices(start: number, end: number): AsyncIterable<Buffer> {
    for (let at = start - (start % BLOCK_BYTES); at < Math.min(end, this.size); at += BLOCK_BYTES) {
      yield (await this.block(at)).subarray(Math.max(start - at, 0), end - at);
    }
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.slices(start, end), { objectMode: false });
  }

  /**
   * Copies bytes straight from the block. The default would make a chain of streams for each of the
   * directory's many small reads.
   */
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
