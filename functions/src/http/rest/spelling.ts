// Converts field names between the REST API's snake_case and the operations' camelCase.
import { type Fields, isFields } from "../input";

/** Fields whose two names differ by more than their case: REST name to function-API name. */
export type Aliases = Record<string, string>;

/** A REST field's name in the function API: `license_key` becomes `licenseKey`. */
export function functionName(restName: string, aliases: Aliases = {}): string {
  const alias = Object.hasOwn(aliases, restName) ? aliases[restName] : undefined;
  return (
    alias ?? restName.replace(/(?<=[a-z\d])_([a-z])/g, (_, next: string) => next.toUpperCase())
  );
}

/** The reverse of `functionName`. */
export function restName(name: string, aliases: Aliases = {}): string {
  const alias = Object.keys(aliases).find((candidate) => aliases[candidate] === name);
  return alias ?? name.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** The names inside this field are the seller's own, and are never respelled. */
const VERBATIM_FIELD = "metadata";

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
      name === VERBATIM_FIELD ? value : respell(value),
    ]),
  );
}
