// Checks a stored ZIP without unpacking it, and reads its WordPress header and composer.json.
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

/** How far into a file WordPress looks for a header. */
const HEADER_BYTES = 8192;

/** Whether WordPress would look for a plugin's or a theme's header in this path of a ZIP. */
function mayHoldHeader(path: string): boolean {
  return /^([^/]+\/)?([^/]+\.php|style\.css)$/.test(path);
}

/**
 * Ranks the files that may hold the header, lowest first: the top level, then a theme's stylesheet.
 * A plugin or theme may bundle a library that has a plugin's header of its own.
 */
function headerRank(path: string): number {
  return (path.includes("/") ? 2 : 0) + (path.endsWith(".css") ? 0 : 1);
}

/** Reads one field of a header, such as `Version: 1.2`, as WordPress does. */
function readHeaderField(text: string, name: string): string | null {
  const [, value = ""] =
    new RegExp(`^(?:[ \\t]*<\\?php)?[ \\t/*#@]*${name}:(.*)`, "im").exec(text) ?? [];
  return (
    value
      .split(/\*\/|\?>/)[0]
      ?.trim()
      .slice(0, 64) || null
  );
}

/** Reads the header from the start of the file at `path`, if it has one. */
function parseHeader(path: string, text: string): Omit<WordPressHeader, "folder"> | undefined {
  const kind = path.endsWith(".css") ? "theme" : "plugin";
  return readHeaderField(text, `${kind} name`)
    ? { kind, version: readHeaderField(text, "version") }
    : undefined;
}

const MAX_ENTRIES = 200_000;
const MAX_HEADER_FILES = 200;
/** The folder that macOS adds to a ZIP, and that WordPress ignores. */
const RESOURCE_FORKS = "__MACOSX/";

/** What one pass over a ZIP's directory finds. */
interface Listing {
  /** The one folder that holds everything, if there is one. */
  folder: string | null;
  headerFiles: { path: string; entry: Entry }[];
  /** The composer.json at the top of the ZIP, or of its one folder. */
  composerJson: Entry | undefined;
  hasResourceForks: boolean;
}

const openZip = promisify<ZipReader, number, Options, ZipFile>(fromRandomAccessReader);

function invalidPackage(label: string, why: string): ApiError {
  return new ApiError("invalid_package", `${label} ${why}`);
}

async function* entriesIn(zip: ZipFile): AsyncIterable<Entry> {
  const events = on(zip, "entry");
  for (let remaining = zip.entryCount; remaining > 0; remaining--) {
    zip.readEntry();
    yield ((await events.next()).value as [Entry])[0];
  }
}

/** Reads an entry's path, and refuses one that has backslashes or leads out of the ZIP. */
function readPath(entry: Entry, label: string): string {
  const { generalPurposeBitFlag, fileNameRaw, extraFields } = entry;
  const path = getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, true);
  const shown = path.slice(0, 200);
  if (path.includes("\\")) {
    throw invalidPackage(
      label,
      `has backslashes in its paths, as in ${shown}, so it unpacks without its folders on Linux and macOS. Make it with another tool, such as 7-Zip or \`tar -a -cf\`.`,
    );
  }
  if (validateFileName(path)) {
    throw invalidPackage(label, `has a path that leads out of it: ${shown}`);
  }
  return path;
}

async function readListing(zip: ZipFile, label: string): Promise<Listing> {
  if (zip.entryCount > MAX_ENTRIES) throw invalidPackage(label, "holds more than 200,000 entries.");
  const headerFiles: Listing["headerFiles"] = [];
  let composerJson: { path: string; entry: Entry } | undefined;
  let folder: string | null | undefined;
  let hasResourceForks = false;
  for await (const entry of entriesIn(zip)) {
    const path = readPath(entry, label);
    hasResourceForks ||= path.startsWith(RESOURCE_FORKS);
    if (path.startsWith(RESOURCE_FORKS)) continue;
    const top = /^([^/]{1,255})\//.exec(path)?.[1] ?? null;
    folder = folder === undefined || folder === top ? top : null;
    if (path === "composer.json" || path === `${folder}/composer.json`) {
      composerJson = { path, entry };
    }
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

/**
 * Reads the start of an entry as text. It unpacks no more than `bytes`, however large the entry is.
 */
async function readStart(zip: ZipFile, entry: Entry, bytes: number): Promise<string> {
  const stream = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
  let start = Buffer.alloc(0);
  for await (const chunk of stream) {
    start = Buffer.concat([start, chunk as Buffer]);
    if (start.length >= bytes) break;
  }
  return start.toString("utf8", 0, bytes);
}

async function findHeader(zip: ZipFile, listing: Listing): Promise<WordPressHeader | null> {
  const candidates = listing.headerFiles.toSorted(
    (a, b) => headerRank(a.path) - headerRank(b.path),
  );
  for (const { path, entry } of candidates) {
    // An entry that is encrypted, or packed by a rare method, is no reason to refuse the ZIP.
    const header = parseHeader(path, await readStart(zip, entry, HEADER_BYTES).catch(() => ""));
    if (header) return { ...header, folder: listing.folder };
  }
  return null;
}

/**
 * Opens a ZIP and runs `inspect` on it. Anything but a whole ZIP with safe paths is refused, in a
 * message that calls it `label`. A failure of the store is thrown as it is.
 */
async function withZip<T>(
  reader: ZipReader,
  label: string,
  inspect: (zip: ZipFile, listing: Listing) => Promise<T>,
): Promise<T> {
  const notAZip = invalidPackage(label, "is not a whole ZIP file with something in it.");
  try {
    if ((await buffer(reader.slices(0, 4))).toString("latin1") !== "PK\x03\x04") throw notAZip;
    const options = { lazyEntries: true, decodeStrings: false, autoClose: false };
    const zip = await openZip(reader, reader.size, options);
    if (zip.entryCount === 0) throw notAZip;
    const found = await inspect(zip, await readListing(zip, label));
    if (reader.failure) throw notAZip;
    return found;
  } catch (error) {
    throw reader.failure ?? (error instanceof ApiError ? error : notAZip);
  }
}

/** Checks a ZIP, and gives its header if it holds a WordPress plugin or theme. */
export function inspectZip(reader: ZipReader, label: string): Promise<WordPressHeader | null> {
  return withZip(reader, label, findHeader);
}

/** Reads the first `bytes` of a ZIP's composer.json, if it has one. */
export function readStartOfComposerJson(reader: ZipReader, bytes: number): Promise<string | null> {
  return withZip(reader, "The ZIP", async (zip, { composerJson }) =>
    composerJson ? readStart(zip, composerJson, bytes) : null,
  );
}

/** Whether a ZIP has `__MACOSX` beside its one folder. */
export function hasForksBesideFolder(reader: ZipReader): Promise<boolean> {
  return withZip(reader, "The ZIP", (_, { folder, hasResourceForks }) =>
    Promise.resolve(folder !== null && hasResourceForks),
  );
}
