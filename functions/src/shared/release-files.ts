// The limits on a release's files, and how the command and the dashboard guess a file's platform
// from its name. The server never guesses: it stores what it is told.

/** The largest file that a release can have. */
export const MAX_PACKAGE_BYTES = 500 * 1024 * 1024;
/** The most files that one release can have. */
export const MAX_FILES = 20;

/** What a file seems to run on. Null is any. */
export interface GuessedTarget {
  platform: "windows" | "macos" | "linux" | null;
  arch: "x64" | "arm64" | null;
}

/**
 * A build's files: those to release, each with its `.sig`, and those left out, each with a reason.
 */
export interface SortedFiles<File> {
  files: (GuessedTarget & { file: File; signature: File | undefined })[];
  passedOver: { file: File; why: string }[];
}

/** Patterns to look for in a file's name, each with what it means. */
type Patterns<Meaning> = [Meaning, RegExp][];

const word = (spellings: string): RegExp =>
  new RegExp(`(?<![a-z\\d])(${spellings})(?![a-z\\d])`, "i");

const PLATFORM_ENDINGS: Patterns<GuessedTarget["platform"]> = [
  ["windows", /\.(exe|msi|(msix|appx)(bundle)?|nupkg|(msi|nsis)\.(zip|7z))$/i],
  ["macos", /\.(dmg|pkg|app\.(zip|tar\.gz))$/i],
  ["linux", /\.(appimage(\.tar\.gz)?|deb|rpm|snap|flatpak|pacman|pkg\.tar\.(zst|xz))$/i],
];
const PLATFORM_WORDS: Patterns<GuessedTarget["platform"]> = [
  ["windows", word("windows|win(32|64)?")],
  ["macos", word("mac(os)?x?|osx|darwin")],
  ["linux", word("linux(32|64)?")],
];
const ARCH_WORDS: Patterns<GuessedTarget["arch"] | "universal" | "32-bit"> = [
  ["universal", word("universal2?")],
  ["arm64", word("arm64|aarch64|apple[ _-]?silicon")],
  ["x64", word("x64|x86[_-]64|amd64|win64|linux64")],
  ["32-bit", word("ia32|x86|i?[36]86|armv[67]h?l?|armhf|armel|arm(?=\\.)|linux32")],
];

const UPDATER_METADATA =
  /\.blockmap$|^(latest.*|(alpha|beta)(-(mac|linux).*)?)\.yml$|^latest\.json$|^appcast\.xml$/i;
const BUILD_LOGS = /^builder-(debug\.yml|effective-config\.yaml)$/i;
const SIGNATURE = /\.sig$/i;
const EXTENSION = /(\.tar)?\.[^.]*$/i;
const FROM_VERSION = /\d+\.\d+.*/;

/**
 * Gives the meaning of the pattern that matches furthest into the text. A name starts with the
 * product's own, which may be "Universal Viewer".
 */
function lastMatch<Meaning>(text: string, patterns: Patterns<Meaning>): Meaning | null {
  const found = patterns.map(([meaning, pattern]) => ({ meaning, at: text.search(pattern) }));
  return found.filter(({ at }) => at >= 0).sort((a, b) => b.at - a.at)[0]?.meaning ?? null;
}

/**
 * Guesses a file's platform from its ending, or else from a word in its name. A word before the
 * version counts only beside an architecture, or in a build for desktops: a plugin may be called
 * `spin-to-win.zip`, and WordPress is offered only a file for any platform.
 */
function platformOf(name: string, isDesktop: boolean): GuessedTarget["platform"] {
  const trustsEveryWord = isDesktop || lastMatch(name, ARCH_WORDS.slice(1)) !== null;
  const words = trustsEveryWord ? name : (FROM_VERSION.exec(name)?.[0] ?? "");
  return lastMatch(name, PLATFORM_ENDINGS) ?? lastMatch(words, PLATFORM_WORDS);
}

/** Whether the names mention several platforms, or one beyond doubt. */
function isDesktopBuild(names: string[]): boolean {
  const mentioned = new Set(names.flatMap((name) => platformOf(name, true) ?? []));
  return mentioned.size > 1 || names.some((name) => platformOf(name, false));
}

/** Guesses an architecture that the builder left out of a name, from the release's other files. */
function impliedArch(name: string, names: string[]): GuessedTarget["arch"] {
  const archesOf = (isRelated: (other: string) => boolean): Set<unknown> =>
    new Set(names.filter(isRelated).map((other) => lastMatch(other, ARCH_WORDS)));
  // Tauri names the architecture in its disk image, but not in the update made from the same app.
  if (/\.app\.tar\.gz$/i.test(name)) {
    const [arch, ...more] = archesOf((other) => /\.dmg$/i.test(other));
    if (more.length === 0 && (arch === "x64" || arch === "arm64")) return arch;
  }
  // electron-builder names every architecture but x64. An installer with none may hold them all.
  if (/\.appimage$/i.test(name)) return "x64";
  const kindOf = (each: string): string => `${platformOf(each, true)}${EXTENSION.exec(each)?.[0]}`;
  const relatedArches = archesOf((other) => kindOf(other) === kindOf(name));
  return relatedArches.has("arm64") && !relatedArches.has("x64") ? "x64" : null;
}

/** Guesses what one file runs on. `names` are all the files of the release. */
function guessTarget(name: string, names: string[]): GuessedTarget {
  const platform = platformOf(name, isDesktopBuild(names));
  if (!platform) return { platform, arch: null };
  const arch = lastMatch(name, ARCH_WORDS) ?? impliedArch(name, names);
  return { platform, arch: arch === "x64" || arch === "arm64" ? arch : null };
}

/** Says why a file is left out of the release, if it is. */
function whyNotShipped(name: string): string | undefined {
  if (UPDATER_METADATA.test(name)) return "Keyward's feeds do not need it";
  if (BUILD_LOGS.test(name)) return "it is the builder's own record";
  // Windows runs a 32-bit program on any processor. On Linux it would replace an app that works.
  if (platformOf(name, true) === "linux" && lastMatch(name, ARCH_WORDS) === "32-bit") {
    return "Linux files can be for x64 or arm64, and this is for neither";
  }
  return undefined;
}

/** Picks what to release, pairs each with its `.sig`, and guesses what it runs on. */
export function guessFiles<File extends { name: string }>(given: File[]): SortedFiles<File> {
  const shipped = given.filter(({ name }) => !SIGNATURE.test(name) && !whyNotShipped(name));
  const names = shipped.map(({ name }) => name);
  const files = shipped.map((file) => ({
    file,
    signature: given.find(({ name }) => name === `${file.name}.sig`),
    ...guessTarget(file.name, names),
  }));
  const used = new Set(files.flatMap(({ file, signature }) => [file, signature]));
  const passedOver = given
    .filter((file) => !used.has(file))
    .map((file) => ({
      file,
      why: whyNotShipped(file.name) ?? "the file that it signs is not in the release",
    }));
  return { files, passedOver };
}

/**
 * Reads the signature in a `.sig` file. Sparkle's `sign_update` prints it inside an XML attribute.
 */
export function signatureIn(text: string): string {
  return /edSignature="([^"]+)"/.exec(text)?.[1] ?? text.trim();
}

const PLATFORM_NAMES = { windows: "Windows", macos: "macOS", linux: "Linux" };

/** Names a target for people, such as "macOS arm64". */
export function describeTarget({ platform, arch }: GuessedTarget): string {
  return [platform ? PLATFORM_NAMES[platform] : "Any platform", arch].filter(Boolean).join(" ");
}

/** Writes a size in KB or MB. They are units of 1,024, as the limits are. */
export function describeSize(bytes: number): string {
  const kilobytes = Math.ceil(bytes / 1024);
  return kilobytes < 1024 ? `${kilobytes} KB` : `${(kilobytes / 1024).toFixed(1)} MB`;
}
