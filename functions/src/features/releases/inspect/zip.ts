import { on } from "node:events";
import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import {
  type Entry,
  fromRandomAccessReader,
  getFileNameLowLevel,
  type Options,
  validateFileName,
  type ZipFile,
} from "yauzl";
import type { WordPressHeader } from "../../../core/records/release";
import { ApiError } from "../../../shared/errors";
import type { ZipReader } from "./zip-reader";

/** WordPress looks no further into a file than this. */
export const HEADER_BYTES = 8192;

/** Whether WordPress would look for a plugin's or a theme's header in this path of a ZIP. */
export function mayHoldHeader(path: string): boolean {
  return /^([^/]+\/)?([^/]+\.php|style\.css)$/.test(path);
}

/** Lowest first. A plugin or theme may bundle a library that has a plugin's header of its own. */
export function headerRank(path: string): number {
  return (path.includes("/") ? 2 : 0) + (path.endsWith(".css") ? 0 : 1);
}

function field(text: string, name: string): string | null {
  const [, value = ""] =
    new RegExp(`^(?:[ \\t]*<\\?php)?[ \\t/*#@]*${name}:(.*)`, "im").exec(text) ?? [];
  return (
    value
      .split(/\*\/|\?>/)[0]
      ?.trim()
      .slice(0, 64) || null
  );
}

/** The header in the start of the file at `path`, if it has one. */
export function headerIn(path: string, text: string): Omit<WordPressHeader, "folder"> | undefined {
  const kind = path.endsWith(".css") ? "theme" : "plugin";
  return field(text, `${kind} name`) ? { kind, version: field(text, "version") } : undefined;
}

const MAX_ENTRIES = 200_000;
const MAX_HEADER_FILES = 200;
/** What macOS adds to a ZIP, and WordPress leaves out. */
const RESOURCE_FORKS = "__MACOSX/";

interface Listing {
  /** The one folder that holds everything, if there is one. */
  folder: string | null;
  headerFiles: { path: string; entry: Entry }[];
  /** At the top of the ZIP, or of its one folder. */
  composerJson: Entry | undefined;
  hasResourceForks: boolean;
}

const openZip = promisify<ZipReader, number, Options, ZipFile>(fromRandomAccessReader);

function refuse(label: string, why: string): ApiError {
  return new ApiError("invalid_package", `${label} ${why}`);
}

async function* entriesIn(zip: ZipFile): AsyncIterable<Entry> {
  const events = on(zip, "entry");
  for (let left = zip.entryCount; left > 0; left--) {
    zip.readEntry();
    yield ((await events.next()).value as [Entry])[0];
  }
}

function pathOf(entry: Entry, label: string): string {
  const { generalPurposeBitFlag, fileNameRaw, extraFields } = entry;
  const path = getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, true);
  const shown = path.slice(0, 200);
  if (path.includes("\\")) {
    throw refuse(
      label,
      `has backslashes in its paths, as in ${shown}, so it unpacks without its folders on Linux and macOS. Make it with another tool, such as 7-Zip or \`tar -a -cf\`.`,
    );
  }
  if (validateFileName(path)) throw refuse(label, `has a path that leads out of it: ${shown}`);
  return path;
}

async function list(zip: ZipFile, label: string): Promise<Listing> {
  if (zip.entryCount > MAX_ENTRIES) throw refuse(label, "holds more than 200,000 entries.");
  const headerFiles: Listing["headerFiles"] = [];
  let composerJson: { path: string; entry: Entry } | undefined;
  let folder: string | null | undefined;
  let hasResourceForks = false;
  for await (const entry of entriesIn(zip)) {
    const path = pathOf(entry, label);
    hasResourceForks ||= path.startsWith(RESOURCE_FORKS);
    if (path.startsWith(RESOURCE_FORKS)) continue;
    const top = /^([^/]{1,255})\//.exec(path)?.[1] ?? null;
    folder = folder === undefined || folder === top ? top : null;
    if (path === "composer.json" || path === `${folder}/composer.json`)
      composerJson = { path, entry };
    if (mayHoldHeader(path) && headerFiles.length < MAX_HEADER_FILES) {
      headerFiles.push({ path, entry });
    }
  }
  const isAtTop = folder || composerJson?.path === "composer.json";
  return {
    folder: folder ?? null,
    headerFiles,
    composerJson: isAtTop ? composerJson?.entry : undefined,
    hasResourceForks,
  };
}

/** Unpacks no more than `bytes`, however large the entry is. */
async function startOf(zip: ZipFile, entry: Entry, bytes: number): Promise<string> {
  const stream = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
  let start = Buffer.alloc(0);
  for await (const chunk of stream) {
    start = Buffer.concat([start, chunk as Buffer]);
    if (start.length >= bytes) break;
  }
  return start.toString("utf8", 0, bytes);
}

async function findHeader(zip: ZipFile, listing: Listing): Promise<WordPressHeader | null> {
  for (const { path, entry } of listing.headerFiles.toSorted(
    (a, b) => headerRank(a.path) - headerRank(b.path),
  )) {
    // An entry that is encrypted, or packed by a rare method, is no reason to refuse the ZIP.
    const header = headerIn(path, await startOf(zip, entry, HEADER_BYTES).catch(() => ""));
    if (header) return { ...header, folder: listing.folder };
  }
  return null;
}

/** Refuses anything but a whole ZIP with sound paths, calling it `label`. */
async function lookIn<T>(
  reader: ZipReader,
  label: string,
  look: (zip: ZipFile, listing: Listing) => Promise<T>,
): Promise<T> {
  const notWhole = refuse(label, "is not a whole ZIP file with something in it.");
  try {
    if ((await buffer(reader.slices(0, 4))).toString("latin1") !== "PK\x03\x04") throw notWhole;
    const options = { lazyEntries: true, decodeStrings: false, autoClose: false };
    const zip = await openZip(reader, reader.size, options);
    if (zip.entryCount === 0) throw notWhole;
    const found = await look(zip, await list(zip, label));
    if (reader.failure) throw notWhole;
    return found;
  } catch (error) {
    throw reader.failure ?? (error instanceof ApiError ? error : notWhole);
  }
}

/** Checks a ZIP, and gives its header if it holds a WordPress plugin or theme. */
export function inspectZip(reader: ZipReader, label: string): Promise<WordPressHeader | null> {
  return lookIn(reader, label, findHeader);
}

/** The first `bytes` of a ZIP's composer.json, if it has one. */
export function startOfComposerJson(reader: ZipReader, bytes: number): Promise<string | null> {
  return lookIn(reader, "The ZIP", async (zip, { composerJson }) =>
    composerJson ? startOf(zip, composerJson, bytes) : null,
  );
}

/** Whether a ZIP has `__MACOSX` beside its one folder. */
export function hasForksBesideFolder(reader: ZipReader): Promise<boolean> {
  return lookIn(reader, "The ZIP", (_, { folder, hasResourceForks }) =>
    Promise.resolve(folder !== null && hasResourceForks),
  );
}
