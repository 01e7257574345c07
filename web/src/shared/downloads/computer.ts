import type { GuessedTarget } from "../../../../functions/src/shared/release-files";

/** Null is unknown. */
export type Computer = GuessedTarget;

interface Hints {
  getHighEntropyValues(names: string[]): Promise<{ architecture?: string }>;
}

function platformOf({ userAgent, maxTouchPoints }: Navigator): Computer["platform"] {
  if (/Android|iPhone|iPad/.test(userAgent)) return null;
  if (userAgent.includes("Windows")) return "windows";
  // An iPad calls itself a Mac.
  if (userAgent.includes("Macintosh")) return maxTouchPoints > 1 ? null : "macos";
  return userAgent.includes("Linux") ? "linux" : null;
}

/** Only Chromium tells the processor. Every Mac's user agent says Intel, so there it is not believed. */
export async function thisComputer(): Promise<Computer> {
  const platform = platformOf(navigator);
  const hints = (navigator as { userAgentData?: Hints }).userAgentData;
  const told = await hints?.getHighEntropyValues(["architecture"]).catch(() => undefined);
  const processor = told?.architecture || (platform === "macos" ? "" : navigator.userAgent);
  if (/\b(arm|arm64|aarch64)\b/i.test(processor)) return { platform, arch: "arm64" };
  return { platform, arch: /x86|x64/.test(processor) ? "x64" : null };
}
