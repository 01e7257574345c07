import { useEffect, useRef, useState } from "preact/hooks";

/**
 * Makes a local server's URL relative: it names itself 127.0.0.1, but this page may be localhost.
 */
function sameOriginIfLocal(url: string): string {
  const { hostname, port, pathname } = new URL(url);
  return hostname === "127.0.0.1" && port === location.port ? pathname : url;
}

/** Uploads one file. It uses XMLHttpRequest, as fetch does not report an upload's progress. */
function upload(
  url: string,
  file: File,
  onProgress: (fraction: number) => void,
  signal: AbortSignal,
): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open("PUT", sameOriginIfLocal(url));
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 0);
    request.onload = () =>
      request.status < 300
        ? resolve()
        : reject(new Error(`The upload of ${file.name} was refused (${request.status}).`));
    request.onerror = () =>
      reject(
        new Error(
          `The upload of ${file.name} failed. Check your connection, and that the bucket's CORS rule allows this site.`,
        ),
      );
    request.onabort = () => reject(new Error("The upload was stopped."));
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

interface Uploads {
  /** From `send` until `stop`: the share of each file that has gone, by name. */
  sent?: Map<string, number>;
  /** The share of all the bytes. */
  fraction: number;
  send(files: File[], targets: { name: string; uploadUrl: string }[]): Promise<void>;
  stop(): void;
}

/**
 * Runs uploads, and aborts them on unmounting, so that a form which was closed publishes nothing.
 */
export function useUploads(): Uploads {
  const [progress, setProgress] = useState<Map<File, number>>();
  const running = useRef(new AbortController());
  useEffect(() => () => running.current.abort(), []);
  const shares = [...(progress ?? [])];
  const bytes = shares.reduce((sum, [{ size }]) => sum + size, 0);
  return {
    sent: progress && new Map(shares.map(([{ name }, share]) => [name, share])),
    fraction: shares.reduce((sum, [{ size }, share]) => sum + size * share, 0) / bytes,
    async send(files, targets) {
      setProgress(new Map(files.map((file) => [file, 0])));
      const uploads = files.map((file) => {
        const url = targets.find(({ name }) => name === file.name)?.uploadUrl ?? "";
        const report = (share: number): void =>
          setProgress((last) => last && new Map(last).set(file, share));
        return upload(url, file, report, running.current.signal);
      });
      await Promise.all(uploads);
    },
    stop() {
      running.current.abort();
      running.current = new AbortController();
      setProgress(undefined);
    },
  };
}
