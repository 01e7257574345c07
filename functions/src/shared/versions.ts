// The dashboard bundles this file, so it imports nothing.

/** Semver, and what WordPress plugins write: `1.2`, `1.2.3.4`, `2.0-beta1`, `2.0RC1`. */
export const LEADING_VERSION =
  /^v?(\d{1,15}(?:\.\d{1,15}){0,3})(?:(?:-|[._]?(?=[a-z]))([a-z\d]+(?:[.-][a-z\d]+)*))?(?:\+[a-z\d.-]+)?/i;
export const VERSION = new RegExp(`${LEADING_VERSION.source}$`, "i");

/** As in PHP and Composer, `1.0-p1` is a patch that follows `1.0`. */
export const PATCH = /^(p|pl|patch)(?![a-z])/i;

export function isPrerelease(text: string): boolean {
  const label = VERSION.exec(text)?.[2];
  return label !== undefined && !PATCH.test(label);
}
