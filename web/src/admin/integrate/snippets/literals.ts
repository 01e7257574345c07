// A name may hold quotes, backslashes or `$(…)`. In the code that a seller runs, it must stay text.

/** For JavaScript and Python. A URL, which is ASCII, is also right in Rust, Swift and C. */
export const quoted = (text: string): string => JSON.stringify(text);

export const phpQuoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;

export const shellQuoted = (text: string): string =>
  /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
