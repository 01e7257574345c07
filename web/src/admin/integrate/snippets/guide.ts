// What every guide is made from: its types, the quoting of values in code, and shared steps.

/** Everything that the code for one product is made from. */
export interface Target {
  /** The server's public address, with no closing slash. */
  url: string;
  slug: string;
  name: string;
  /** One of its features, to show how they are asked for. */
  feature: string | undefined;
  hasFloatingSeats: boolean;
  publicKeys: { kid: string; x: string }[];
  composerPackage: string | null;
  requireActivation: boolean;
  requireFingerprint: boolean;
}

export interface Step {
  title: string;
  about: string;
  code?: string;
}

/** One tab of the Integrate page. */
export interface Guide {
  id: string;
  title: string;
  steps(target: Target): Step[];
}

export const feedUrlOf = ({ url, slug }: Target): string => `${url}/api/feeds/${slug}`;

// Quoting. A name may hold quotes, backslashes or `$(…)`, and must stay text in the seller's code.

/** Quotes for JavaScript and Python. For a URL, which is ASCII, it also suits Rust, Swift and C. */
export const quoted = (text: string): string => JSON.stringify(text);

export const phpQuoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;

export const shellQuoted = (text: string): string =>
  /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

// The steps that the TypeScript and Python guides share.

export function installStep(code: string): Step {
  return {
    title: "Install the client",
    about: "Run this in your project, with the path of your own copy of Keyward.",
    code,
  };
}

export function startUpStep({ hasFloatingSeats }: Target, code: string): Step {
  const floating =
    " Its second argument hears of each renewal of a floating seat: stop work if that verdict is not valid.";
  return {
    title: "Check at start-up",
    about: `Add this to the same file, and call unlock with your own way to ask for a key. An activated copy is not asked again.${hasFloatingSeats ? floating : ""}`,
    code,
  };
}
