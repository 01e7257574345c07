/**
 * Parses a URL, or gives undefined. `URL.canParse` will not do: on Node 20 and 22, once V8 has
 * optimised its caller, it refuses hosts such as `bücher.example`.
 */
export function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}
