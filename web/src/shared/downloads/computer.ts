// Detects the visitor's computer, and picks the files of a release that suit it.

import type { GuessedTarget } from "../../../../functions/src/shared/release-files";

/** A platform and a processor. Null is unknown. */
export type Computer = GuessedTarget;

interface ClientHints {
  getHighEntropyValues(names: string[]): Promise<{ architecture?: string }>;
}

function platformOf({ userAgent, maxTouchPoints }: Navigator): Computer["platform"] {
  if (/Android|iPhone|iPad/.test(userAgent)) return null;
  if (userAgent.includes("Windows")) return "windows";
  // An iPad calls itself a Mac.
  if (userAgent.includes("Macintosh")) return maxTouchPoints > 1 ? null : "macos";
  return userAgent.includes("Linux") ? "linux" : null;
}

/**
 * Detects the platform and the processor. Only Chromium reports the processor. Elsewhere the user
 * agent is used, except on a Mac, where it always says Intel.
 */
export async function detectComputer(): Promise<Computer> {
  const platform = platformOf(navigator);
  const hints = (navigator as { userAgentData?: ClientHints }).userAgentData;
  const reported = await hints?.getHighEntropyValues(["architecture"]).catch(() => undefined);
  const processor = reported?.architecture || (platform === "macos" ? "" : navigator.userAgent);
  if (/\b(arm|arm64|aarch64)\b/i.test(processor)) return { platform, arch: "arm64" };
  return { platform, arch: /x86|x64/.test(processor) ? "x64" : null };
}

export type Download = Computer & { name: string; size: number | null };

/** Installers come before archives, which are usually there for an updater. */
const EXTENSIONS_BEST_FIRST = [
  ".exe",
  ".msi",
  ".dmg",
  ".pkg",
  ".appimage",
  ".deb",
  ".rpm",
  ".zip",
  "",
];

function rank({ name }: Download): number {
  return EXTENSIONS_BEST_FIRST.findIndex((ending) => name.toLowerCase().endsWith(ending));
}

/** The file for this computer; one for each processor if that is unknown; or none. */
export function bestFilesFor(files: Download[], { platform, arch }: Computer): Download[] {
  const isForAll = files.every((file) => !file.platform);
  const own = files
    .filter((file) => isForAll || (platform && file.platform === platform))
    .sort((a, b) => rank(a) - rank(b) || Number(!a.arch) - Number(!b.arch));
  const bestFor = (wanted: Computer["arch"]): Download | undefined =>
    own.find((file) => !file.arch || file.arch === wanted);
  const [forArm, forIntel] = [bestFor("arm64"), bestFor("x64")];
  // Windows and macOS run x64 programs on arm64 too.
  const emulated = platform === "linux" ? undefined : forIntel;
  const best = { arm64: [forArm ?? emulated], x64: [forIntel], unknown: [forArm, forIntel] };
  return [...new Set(best[arch ?? "unknown"])].filter((file) => file !== undefined);
}
