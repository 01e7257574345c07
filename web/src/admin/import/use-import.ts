import { useEffect, useRef, useState } from "preact/hooks";
import type { SplitFile } from "../../../../functions/src/shared/csv/parts";
import {
  type ImportResults,
  type Report,
  sendFile,
} from "../../../../functions/src/shared/csv/report";
import { withRetry } from "../../shared/api";
import { useWorkspace } from "../workspace";
import type { ImportChoices } from "./choices";
import type { FileReply, FileRequest, ReadOptions } from "./file-worker";

const MAX_MEGABYTES = 50;

/** Sends the file and a request to a new worker, and waits for its result. */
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
function readParts(file: File, readOptions: ReadOptions): Promise<SplitFile> {
  return inWorker(file, { readOptions });
}

/** Makes a CSV of the file's rows that have errors. */
export function readFailedRows(
  file: File,
  readOptions: ReadOptions,
  errors: ImportResults["errors"],
): Promise<string> {
  return inWorker(file, { readOptions, errors });
}

interface Importer {
  /** How far the pass under way has got, if there is one. */
  fraction: number | undefined;
  /** Sends the whole file, part by part. It stops if the component is unmounted. */
  send(file: File, choices: ImportChoices, dryRun: boolean): Promise<Report>;
}

export function useImport(): Importer {
  const { api } = useWorkspace();
  const [fraction, setFraction] = useState<number>();
  const isUnmounted = useRef(false);
  useEffect(() => () => void (isUnmounted.current = true), []);

  const send: Importer["send"] = async (file, { readOptions, input }, dryRun) => {
    setFraction(0);
    try {
      return await sendFile(await readParts(file, readOptions), (part, fractionDone) => {
        setFraction(fractionDone);
        return withRetry(() => {
          if (isUnmounted.current) throw new Error("The form was closed.");
          return api("importLicenses", { ...input, dryRun, part });
        });
      });
    } finally {
      setFraction(undefined);
    }
  };
  return { fraction, send };
}
