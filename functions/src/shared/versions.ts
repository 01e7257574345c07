// The syntax of versions. Their order is in features/releases/version.ts, as it needs semver, which
// the pages do not bundle.

/**
 * Matches a version at the start of a text, and captures its numbers and its label. It takes
 * semver, and what WordPress plugins write: `1.2`, `1.2.3.4`, `2.0-beta1`, `2.0RC1`.
 */
export const LEADING_VERSION =
  /^v?(\d{1,15}(?:\.\d{1,15}){0,3})(?:(?:-|[._]?(?=[a-z]))([a-z\d]+(?:[.-][a-z\d]+)*))?(?:\+[a-z\d.-]+)?/i;
/** Matches a text that is a version and nothing more. */
export const VERSION = new RegExp(`${LEADING_VERSION.source}$`, "i");

/** Matches a label that marks a patch. As in PHP and Composer, `1.0-p1` follows `1.0`. */
export const PATCH = /^(p|pl|patch)(?![a-z])/i;

/** Whether a version has a label such as `beta1`. A patch's label does not count. */
export function isPrerelease(text: string): boolean {
  const label = VERSION.exec(text)?.[2];
  return label !== undefined && !PATCH.test(label);
}
