// A web worker that reads a CSV file with the server's own code. A large file would freeze the page.
import "./buffer-global";
import { failedRowsCsv } from "../../../../functions/src/shared/csv/failed-rows";
import type { LayoutChoices } from "../../../../functions/src/shared/csv/layout";
import { type SplitFile, splitFile } from "../../../../functions/src/shared/csv/parts";
import type { ImportResults } from "../../../../functions/src/shared/csv/report";

export type ReadOptions = LayoutChoices & { encoding?: string };

/** With `errors`, it asks for the CSV of their rows. Without, it asks for the file's parts. */
export interface FileRequest {
  bytes: ArrayBuffer;
  readOptions: ReadOptions;
  errors?: ImportResults["errors"];
}

export type FileReply<Result> = { result: Result } | { error: string };

function handleRequest({ bytes, readOptions, errors }: FileRequest): FileReply<SplitFile | string> {
  const file = Buffer.from(bytes);
  try {
    if (errors) return { result: failedRowsCsv(file, readOptions, errors) };
    return { result: splitFile(file, readOptions.encoding, readOptions) };
  } catch (error) {
    return { error: error instanceof Error ? error.message : String(error) };
  }
}

addEventListener("message", ({ data }: MessageEvent<FileRequest>) =>
  postMessage(handleRequest(data)),
);
