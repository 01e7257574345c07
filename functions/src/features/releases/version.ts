// Version fields, and the order of versions. It extends semver's to what WordPress plugins write.
import compare from "semver/functions/compare";
import { z } from "zod";
import { LEADING_VERSION, PATCH, VERSION } from "../../shared/versions";

export { isPrerelease } from "../../shared/versions";

/** Rewrites a label's words so that they sort in order. In capitals, `dev` sorts before the rest. */
const SPELLINGS = new Map([
  ["dev", "DEV"],
  ["a", "alpha"],
  ["b", "beta"],
]);

const EXAMPLES = "must be a version such as 1.2.3, 1.2 or 2.0-beta1";

export const version = z.string().trim().max(64).regex(VERSION, EXAMPLES);

/**
 * The version that installed software reports. Anything after its leading version, such as a date,
 * is dropped.
 */
export const installedVersion = z
  .string()
  .trim()
  .max(200)
  .regex(LEADING_VERSION, EXAMPLES)
  .transform((text) => LEADING_VERSION.exec(text)?.[0] ?? text);

/**
 * Turns a label into a semver version, so that semver can compare labels. `beta10` becomes
 * `beta.10`, and so follows `beta9`. A patch label gets 0.0.1, and so follows no label at all.
 */
function asSemver(label = ""): string {
  const parts =
    label
      .toLowerCase()
      .replace(PATCH, "p")
      .match(/[a-z]+|\d+/g) ?? [];
  const normalized = parts.map((part) => SPELLINGS.get(part) ?? part.replace(/^0+(?=\d)/, ""));
  if (parts.length === 0) return "0.0.0";
  return `0.0.${Number(PATCH.test(label))}-${normalized.join(".")}`;
}

/**
 * Compares two versions: below zero if `a` is older, and zero if they are equal, as `1.2` and
 * `1.2.0` are.
 */
export function compareVersions(a: string, b: string): number {
  const [, aNumbers = "", aLabel] = VERSION.exec(a) ?? [];
  const [, bNumbers = "", bLabel] = VERSION.exec(b) ?? [];
  const [left, right] = [aNumbers.split("."), bNumbers.split(".")];
  for (let index = 0; index < 4; index++) {
    const difference = Number(left[index] ?? 0) - Number(right[index] ?? 0);
    if (difference !== 0) return difference;
  }
  return compare(asSemver(aLabel), asSemver(bLabel));
}
