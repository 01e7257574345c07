import type { SplitFile } from "../../../../functions/src/shared/csv/parts";
import type { Tally } from "../../../../functions/src/shared/csv/report";
import type { FileReply, FileRequest, Reading } from "./file-worker";

const MAX_MEGABYTES = 50;

async function inWorker<Result>(file: File, request: Omit<FileRequest, "bytes">): Promise<Result> {
  if (file.size > MAX_MEGABYTES * 1024 * 1024) {
    throw new Error(`The file is larger than ${MAX_MEGABYTES} MB. Split it.`);
  }
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Error("The file could not be read. If it has changed, choose it again.");
  });
  const worker = new Worker(new URL("./file-worker.ts", import.meta.url), { type: "module" });
  const reply = await new Promise<FileReply<Result>>((resolve) => {
    worker.onmessage = ({ data }: MessageEvent<FileReply<Result>>) => resolve(data);
    worker.onerror = () => resolve({ error: "The file reader did not load. Reload the page." });
    worker.postMessage({ ...request, bytes } satisfies FileRequest, [bytes]);
  });
  worker.terminate();
  if ("error" in reply) throw new Error(reply.error);
  return reply.result;
}

/** Cuts a CSV file into the parts that `importLicenses` takes. */
export function readParts(file: File, reading: Reading): Promise<SplitFile> {
  return inWorker(file, { reading });
}

export function readFailedRows(
  file: File,
  reading: Reading,
  errors: Tally["errors"],
): Promise<string> {
  return inWorker(file, { reading, errors });
}
