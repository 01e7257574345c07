// What the two package stores, on Cloud Storage and on disk, have in common.
import type { Readable } from "node:stream";
import { HOUR } from "../../../shared/time";

export const ZIP_TYPE = "application/zip";
export const FILE_TYPE = "application/octet-stream";
/** How long an upload URL is valid. */
export const UPLOAD_TIME = HOUR;
/** How long an upload waits to be published. Long enough to stage a release before its launch. */
export const UPLOAD_DAYS = 30;

export interface StoredUpload {
  name: string;
  size: number;
  storedAt: number;
}

/** Where releases' files are kept. They pass through in streams, and are never held in memory. */
export interface PackageStore {
  /**
   * Makes a URL that takes a PUT of `type`, by default a ZIP, for the next hour. Given `size`, it
   * takes exactly that many bytes.
   */
  uploadUrl(name: string, size?: number, type?: string): Promise<string>;
  /** Makes a short-lived URL for a customer. Undefined if the server must send the bytes itself. */
  downloadUrl(name: string, fileName: string): Promise<string | undefined>;
  /** Gives a file's length in bytes, or undefined if there is no such file. */
  size(name: string): Promise<number | undefined>;
  copy(from: string, to: string): Promise<void>;
  /** Streams a file, or a range of it. Both ends of the range are included. */
  read(name: string, range?: { start: number; end: number }): Readable;
  remove(name: string): Promise<void>;
  /** Lists the names in one folder that start with `prefix`. */
  list(prefix: string): Promise<string[]>;
  /** Lists what is under `uploads/`. It is empty if no store has been set up. */
  listUploads(): Promise<StoredUpload[]>;
  /** Tests the store, and rejects if it does not work. False if none has been set up. */
  check(): Promise<boolean>;
}

/**
 * Makes a `Content-Disposition` that saves under this name (RFC 6266), with an ASCII name for old
 * clients.
 */
export function attachment(fileName: string): string {
  const plain = fileName.replace(/[^ -~]|["\\%;]/gu, "_");
  if (plain === fileName) return `attachment; filename="${plain}"`;
  const encoded = encodeURIComponent(fileName).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
