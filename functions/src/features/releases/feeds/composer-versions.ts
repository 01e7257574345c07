// Composer's grammar of versions and constraints. The feed lists only what fits it, as one version
// or constraint that Composer cannot parse stops a customer's whole update.

const NUMBERS = String.raw`v?\d{1,5}(\.\d+){0,3}`;
const DATE = String.raw`v?\d{4}([.-]?\d\d){1,6}([.-]?\d{1,3})?`;
const LABEL = String.raw`([._-]?(stable|beta|b|rc|alpha|a|patch|pl|p)([.-]?\d+(?!\d))*)?([.-]?dev)?`;
const BUILD = String.raw`(\+[\w.-]+)?`;
const NUMBERED_BRANCH = String.raw`v?\d+(\.\d+){0,3}[.-]?dev`;
const VERSION = `((${NUMBERS}|${DATE})${LABEL}|${NUMBERED_BRANCH})${BUILD}`;

const SERIES = String.raw`v?\d{1,5}(\.\d+){0,2}`;
const BOUND = String.raw`(${NUMBERS}${LABEL}${BUILD}|${SERIES}\.x-dev)`;
const BRANCH = String.raw`(dev-[\w./-]+|${SERIES}\.x-dev)(#\w+)?`;
const WILDCARD = String.raw`(${SERIES}|v?[x*])(\.[x*])*`;
const TERM = `[~^]${BOUND}|(<>|!=|[<>]=?|==?)?(${VERSION}|${BRANCH})|${WILDCARD}`;

const anchored = (pattern: string): RegExp => new RegExp(`^(${pattern})$`, "i");
const IS_VERSION = anchored(VERSION);
const IS_RANGE = anchored(`${BOUND} +- +${BOUND}`);
const IS_TERM = anchored(`(?=.)(${TERM})?(@(stable|rc|beta|alpha|dev))?`);

export function isComposerVersion(text: string): boolean {
  return IS_VERSION.test(text);
}

/** Whether the text is one of a constraint's `||` alternatives: a range, or a list of terms. */
function isAlternative(text: string): boolean {
  if (IS_RANGE.test(text)) return true;
  return text
    .replace(/(?<=^\S+) as [\w.-]+$/, "")
    .replace(/([<>=]) +(?=[\dv])/g, "$1")
    .split(/ *, *| +/)
    .every((term) => IS_TERM.test(term));
}

/** Whether Composer can parse a constraint, such as `^1.2 || >=2.0 <2.4`. */
export function isComposerConstraint(text: string): boolean {
  const alternatives = text.trim().split(/ *\|\|? */);
  return text === "self.version" || alternatives.every(isAlternative);
}
