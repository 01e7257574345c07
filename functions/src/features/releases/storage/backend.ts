import type { Readable } from "node:stream";
import { HOUR } from "../../../shared/time";

export const ZIP_TYPE = "application/zip";
export const FILE_TYPE = "application/octet-stream";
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
  /** A URL that takes a PUT of `type`, by default a ZIP, for the next hour, of exactly `size` bytes if given. */
  uploadUrl(name: string, size?: number, type?: string): Promise<string>;
  /** A short-lived URL to send a customer to, or undefined if the server must send the bytes. */
  downloadUrl(name: string, fileName: string): Promise<string | undefined>;
  /** Undefined if there is no such package. */
  size(name: string): Promise<number | undefined>;
  copy(from: string, to: string): Promise<void>;
  /** Both ends of a range are included. */
  read(name: string, range?: { start: number; end: number }): Readable;
  remove(name: string): Promise<void>;
  /** The names in one folder that start with `prefix`. */
  list(prefix: string): Promise<string[]>;
  /** What is under `uploads/`. Nothing, if no store has been set up. */
  listUploads(): Promise<StoredUpload[]>;
  /** Rejects if the store does not work. False if none has been set up. */
  check(): Promise<boolean>;
}

/** A `Content-Disposition` that saves under this name (RFC 6266), with a plain one for old clients. */
export function attachment(fileName: string): string {
  const plain = fileName.replace(/[^ -~]|["\\%;]/gu, "_");
  if (plain === fileName) return `attachment; filename="${plain}"`;
  const encoded = encodeURIComponent(fileName).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
