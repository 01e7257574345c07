// Turns the words after `keyward call <operation>` into its input, guided by its schema.
import { text } from "node:stream/consumers";
import { parseArgs } from "node:util";
import type { Operation } from "../../src/core/request/operation";
import { type Fields, isFields } from "../../src/http/input";
import { jsonSchema, propertiesOf, type Schema } from "../../src/http/openapi/json-schema";

/** One field of an operation's input, as the command line spells it. */
interface Field {
  name: string;
  flag: string;
  /** The JSON types that it takes. */
  types: string[];
  choices: unknown[];
  isRequired: boolean;
}

/** The members of a union, flattened. Any other schema is its own only member. */
function alternativesOf(schema: Schema): Schema[] {
  return (schema.anyOf ?? schema.oneOf)?.flatMap(alternativesOf) ?? [schema];
}

function fieldsOf(operation: Operation): Field[] {
  const input = jsonSchema(operation.input, "input");
  return Object.entries(propertiesOf(input)).map(([name, schema]) => ({
    name,
    flag: name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`),
    types: [...new Set(alternativesOf(schema).flatMap(({ type }) => type ?? []))],
    choices: alternativesOf(schema).flatMap((each) => each.enum ?? []),
    isRequired: input.required?.includes(name) ?? false,
  }));
}

/** Lists an operation's flags, for `--help`. */
export function describeFields(operation: Operation): string {
  const lines = fieldsOf(operation).map(({ flag, types, choices, isRequired }) => {
    const takes = (choices.length > 0 ? choices : types).join(" | ");
    return `  --${flag.padEnd(28)} ${takes}${isRequired ? " (required)" : ""}`;
  });
  return lines.join("\n") || "It has no fields.";
}

function parseJson(json: string, what: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    // The parser's own message is dropped, as it quotes the text, which may hold a secret.
    throw new Error(`${what} is not valid JSON. A field is given as --name value.`);
  }
}

/**
 * Parses a flag's value by its field's type, so `--version 1.10` is text and `--limit 5` a number.
 */
function parseValue({ flag, types }: Field, word: string): unknown {
  if (word === "null" && types.includes("null")) return null;
  return types.includes("string") ? word : parseJson(word, `The value of --${flag}`);
}

/** Reads a JSON object from an argument, or for `-` from standard input. */
async function readJsonObject(word: string): Promise<Fields> {
  const value =
    word === "-"
      ? parseJson(await text(process.stdin), "Standard input")
      : parseJson(word, "An argument");
  if (isFields(value)) return value;
  throw new Error("JSON on its own must be an object. A field is given as --name value.");
}

/** Rewrites a boolean flag with no value, so that `--active` means `--active=true`. */
function expandSwitches(words: string[], isSwitch: (flag: string) => boolean): string[] {
  return words.map((word, position) => {
    const hasValue = /^(true|false|null)$/.test(words[position + 1] ?? "");
    return word.startsWith("--") && isSwitch(word.slice(2)) && !hasValue ? `${word}=true` : word;
  });
}

/** Reads an operation's input from flags and JSON objects. A later one wins. */
export async function readFields(operation: Operation, words: string[]): Promise<Fields> {
  const known = new Map(
    fieldsOf(operation).flatMap((field) => [[field.flag, field] as const, [field.name, field]]),
  );
  const { tokens } = parseArgs({
    args: expandSwitches(words, (flag) => known.get(flag)?.types.includes("boolean") ?? false),
    options: Object.fromEntries([...known.keys()].map((flag) => [flag, { type: "string" }])),
    strict: false,
    tokens: true,
  });

  const fields: Fields = {};
  for (const token of tokens) {
    if (token.kind === "positional") Object.assign(fields, await readJsonObject(token.value));
    if (token.kind !== "option") continue;
    const field = known.get(token.name);
    // Refused here, as the server's reads ignore unknown fields: a misspelt filter would list all.
    if (!field) throw new Error(`${token.rawName} is not a field.\n${describeFields(operation)}`);
    if (token.value === undefined || (!token.inlineValue && token.value.startsWith("--")))
      throw new Error(`${token.rawName} needs a value.`);
    fields[field.name] = parseValue(field, token.value);
  }
  return fields;
}
