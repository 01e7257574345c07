// Which versions and files each updater can use. Feeds leave the rest out, and publishing warns of
// it.
import valid from "semver/functions/valid";
import type { Platform, ReleaseFile } from "../../../core/records/release";
import { isComposerVersion } from "./composer-versions";

export const UPDATER_NAMES = ["electron", "tauri", "sparkle", "composer"] as const;
export type UpdaterName = (typeof UPDATER_NAMES)[number];

/** File name endings, under the updater's own word for each kind of file. The best kind is first. */
type Kinds = Record<string, string[]>;

interface Updater {
  /** Whether it can parse this version. */
  acceptsVersion(version: string): boolean;
  /** The kinds of file that it installs on each platform. Null is no platform in particular. */
  installs: [Platform | null, Kinds][];
  /** Gives the stored signature in this updater's form, or null if it is another updater's. */
  signature?(stored: string): string | null;
  /** Whether a file has the hash or signature that this updater insists on. */
  accepts?(file: ReleaseFile, version: string): boolean;
}

const isSemver = (version: string): boolean => valid(version) !== null;
const withoutV = (version: string): string => version.replace(/^v/, "");

/** Decodes a Tauri signature, which is a minisign file in base64. Undefined for any other. */
function minisignOf(signature: string | null): string | undefined {
  const text = Buffer.from(signature ?? "", "base64").toString();
  return text.startsWith("untrusted comment:") ? text : undefined;
}

export const UPDATERS: Record<UpdaterName, Updater> = {
  electron: {
    acceptsVersion: isSemver,
    installs: [
      ["windows", { exe: [".exe"] }],
      ["macos", { zip: [".zip"] }],
      ["linux", { appimage: [".appimage"], deb: [".deb"], rpm: [".rpm"], pacman: [".pacman"] }],
    ],
    accepts: (file) => file.sha512 !== null,
  },
  tauri: {
    acceptsVersion: isSemver,
    installs: [
      ["windows", { nsis: [".exe", ".nsis.zip"], msi: [".msi", ".msi.zip"] }],
      ["macos", { app: [".tar.gz"] }],
      ["linux", { appimage: [".appimage", ".tar.gz"], deb: [".deb"], rpm: [".rpm"] }],
    ],
    signature: (stored) => (minisignOf(stored) ? stored.trim() : null),
    accepts({ signature }, version) {
      const minisign = minisignOf(signature);
      const signedFor = /^trusted comment:.*\sversion:(\S+)/m.exec(minisign ?? "")?.[1];
      return minisign !== undefined && withoutV(signedFor ?? version) === withoutV(version);
    },
  },
  sparkle: {
    acceptsVersion: () => true,
    installs: [
      ["macos", { archive: [".zip", ".dmg", ".tar.xz", ".tar.gz", ".tar.bz2"], pkg: [".pkg"] }],
      ["windows", { exe: [".exe"], msi: [".msi"] }],
    ],
    // A signature is 64 bytes in base64, alone or in the attributes that `sign_update` prints.
    signature: (stored) =>
      /(?:^|edSignature=")([\w+/]{86}==)(?:$|")/.exec(stored.trim())?.[1] ?? null,
  },
  composer: { acceptsVersion: isComposerVersion, installs: [[null, { zip: [".zip"] }]] },
};

/** A file that an updater can install. `kind` is the updater's word for it, such as `nsis`. */
export type Installable = ReleaseFile & { kind: string };

/**
 * Picks a platform's own files or, if it has none, those for any platform. A file such as a manual
 * must not stand in for a platform's own.
 */
function filesOn(platform: Platform | null, files: ReleaseFile[]): ReleaseFile[] {
  const own = files.filter((file) => file.platform === platform);
  return own.length > 0 ? own : files.filter((file) => file.platform === null);
}

/** Ranks how surely a file's name is an installer's, from 0 to 2. */
function installerRank({ name }: ReleaseFile): number {
  return /portable/i.test(name) ? 0 : /setup|install/i.test(name) ? 2 : 1;
}

/**
 * Drops each `.exe` beside which another looks more like the installer. An updater would run a
 * portable build too, and the installed app would stay old.
 */
function withoutPortables(files: ReleaseFile[]): ReleaseFile[] {
  const programs = files.filter(({ name }) => /\.exe$/i.test(name));
  const displaces = (a: ReleaseFile, b: ReleaseFile): boolean =>
    (!a.arch || !b.arch || a.arch === b.arch) && installerRank(a) > installerRank(b);
  const portables = programs.filter((file) => programs.some((other) => displaces(other, file)));
  return files.filter((file) => !portables.includes(file));
}

/**
 * Lists the files of a kind that an updater installs, best first. Each has the platform that it is
 * for, and no signature but that updater's own.
 */
export function installable(name: UpdaterName, files: ReleaseFile[]): Installable[] {
  const updater = UPDATERS[name];
  return updater.installs.flatMap(([platform, kinds]) =>
    Object.entries(kinds).flatMap(([kind, endings]) =>
      withoutPortables(filesOn(platform, files))
        .filter((file) => endings.some((ending) => file.name.toLowerCase().endsWith(ending)))
        .map((file) => {
          const signature = updater.signature?.(file.signature ?? "") ?? null;
          return { ...file, platform, kind, signature };
        }),
    ),
  );
}

/** Whether an updater would accept one of its `installable` files. */
export function accepts(name: UpdaterName, file: Installable, version: string): boolean {
  return UPDATERS[name].accepts?.(file, version) ?? true;
}
