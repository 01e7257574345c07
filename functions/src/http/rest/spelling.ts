import { type Fields, isFields } from "../input";

/** Fields whose two names differ by more than their case: REST name to function-API name. */
export type Aliases = Record<string, string>;

export function functionName(restName: string, aliases: Aliases = {}): string {
  const alias = Object.hasOwn(aliases, restName) ? aliases[restName] : undefined;
  return (
    alias ?? restName.replace(/(?<=[a-z\d])_([a-z])/g, (_, next: string) => next.toUpperCase())
  );
}

export function restName(name: string, aliases: Aliases = {}): string {
  const alias = Object.keys(aliases).find((candidate) => aliases[candidate] === name);
  return alias ?? name.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** The names inside this field are the seller's own. */
const VERBATIM = "metadata";

function respell(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(respell);
  return isFields(value) ? toRest(value) : value;
}

/** Respells a reply at every depth. The aliases hold for its top level only. */
export function toRest(reply: object, aliases: Aliases = {}): Fields {
  const fields = Object.entries(reply as Fields);
  return Object.fromEntries(
    fields.map(([name, value]) => [
      restName(name, aliases),
      name === VERBATIM ? value : respell(value),
    ]),
  );
}
