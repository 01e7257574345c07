import compare from "semver/functions/compare";
import { z } from "zod";
import { LEADING_VERSION, PATCH, VERSION } from "../../shared/versions";

export { isPrerelease } from "../../shared/versions";

/** In capitals, `dev` sorts before every other word. */
const SPELLINGS = new Map([
  ["dev", "DEV"],
  ["a", "alpha"],
  ["b", "beta"],
]);

const EXAMPLES = "must be a version such as 1.2.3, 1.2 or 2.0-beta1";

export const version = z.string().trim().max(64).regex(VERSION, EXAMPLES);

/** What shipped software says that it is. Anything after its leading version, such as a date, is dropped. */
export const installedVersion = z
  .string()
  .trim()
  .max(200)
  .regex(LEADING_VERSION, EXAMPLES)
  .transform((text) => LEADING_VERSION.exec(text)?.[0] ?? text);

/** The label as a semver version of its own. `beta10` becomes `beta.10`, and so follows `beta9`. */
function asSemver(label = ""): string {
  const parts =
    label
      .toLowerCase()
      .replace(PATCH, "p")
      .match(/[a-z]+|\d+/g) ?? [];
  const tidy = parts.map((part) => SPELLINGS.get(part) ?? part.replace(/^0+(?=\d)/, ""));
  if (parts.length === 0) return "0.0.0";
  return `0.0.${Number(PATCH.test(label))}-${tidy.join(".")}`;
}

/** Below zero if `a` is older, and zero if both are the same version, as `1.2` and `1.2.0` are. */
export function compareVersions(a: string, b: string): number {
  const [, aNumbers = "", aLabel] = VERSION.exec(a) ?? [];
  const [, bNumbers = "", bLabel] = VERSION.exec(b) ?? [];
  const [left, right] = [aNumbers.split("."), bNumbers.split(".")];
  for (let place = 0; place < 4; place++) {
    const difference = Number(left[place] ?? 0) - Number(right[place] ?? 0);
    if (difference !== 0) return difference;
  }
  return compare(asSemver(aLabel), asSemver(bLabel));
}
