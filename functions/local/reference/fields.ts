// Turns a JSON Schema into a Markdown table, with a row for each field at every depth.
import { propertiesOf, type Schema } from "../../src/http/openapi/json-schema";

/** An object that has a table of its own, so that other tables can link to it. */
export interface SharedObject {
  name: string;
  link: string;
  schema: Schema;
}

interface Layout {
  isInput: boolean;
  shared: SharedObject[];
}

interface Row {
  path: string;
  type: string;
  isRequired: boolean;
  description: string;
}

export function table(titles: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [titles, titles.map(() => "---"), ...rows].map(line).join("\n");
}

export const code = (value: unknown): string => `\`${String(value)}\``;

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** The alternatives of a union, flattened. Any other schema is its own one alternative. */
function alternativesOf(schema: Schema): Schema[] {
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return union.flatMap(alternativesOf);
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

/** The schema of a list's items or a map's values, with what that adds to a field's path. */
function contentOf(schema: Schema): [suffix: string, content: Schema] | undefined {
  if (schema.items) return ["[]", schema.items as Schema];
  const values = schema.additionalProperties;
  return typeof values === "object" ? [".*", values] : undefined;
}

/** The objects that a field can hold, itself or in a list or map, each with its path. */
export function objectsIn(schema: Schema, path = ""): [path: string, object: Schema][] {
  return alternativesOf(schema).flatMap((each) => {
    if (each.properties) return [[path, each]];
    const content = contentOf(each);
    return content ? objectsIn(content[1], path + content[0]) : [];
  });
}

/** The shared object whose fields this one has, perhaps among others. */
function sharedObjectIn(object: Schema, shared: SharedObject[]): SharedObject | undefined {
  return shared.find(({ schema }) =>
    Object.entries(propertiesOf(schema)).every(([name, field]) =>
      isSame(field, propertiesOf(object)[name]),
    ),
  );
}

function rangeOf({ minimum, maximum }: Schema): string {
  if (maximum === undefined) return minimum === undefined ? "" : ` from ${minimum}`;
  return minimum === undefined ? ` up to ${maximum}` : ` ${minimum} to ${maximum}`;
}

function choicesOf(values: unknown[]): string {
  const isEventList = values.includes("license.created");
  return isEventList ? "[event](../events.md)" : values.map(code).join(", ");
}

function typeOf(schema: Schema, shared: SharedObject[]): string {
  const types = alternativesOf(schema).map((each) => {
    if (each.const !== undefined) return code(each.const);
    if (each.enum) return choicesOf(each.enum);
    if (each.properties) {
      const known = sharedObjectIn(each, shared);
      return known ? `[${known.name}](${known.link})` : "object";
    }
    const content = contentOf(each);
    if (content) {
      const inner = typeOf(content[1], shared);
      const most = each.maxItems ? ` (at most ${each.maxItems})` : "";
      return `${each.items ? "list" : "map"}${most} of ${/ or |, /.test(inner) ? `(${inner})` : inner}`;
    }
    if (each.format === "date-time") return "time";
    if (each.type === "string") return each.maxLength ? `text up to ${each.maxLength}` : "text";
    return String(each.type ?? "any") + rangeOf(each);
  });
  return [...new Set(types)].join(" or ");
}

/** A field's descriptions: its own, and those of its alternatives and its items. */
function descriptionsOf(schema: Schema): string[] {
  const inner = schema.anyOf ?? schema.oneOf ?? contentOf(schema)?.slice(1) ?? [];
  const own = schema.description ? [schema.description] : [];
  return [...own, ...(inner as Schema[]).flatMap(descriptionsOf)];
}

/** The rows of an object's fields, but for those in `omitted`, each followed by its own fields' rows. */
function rowsOf(object: Schema, prefix: string, layout: Layout, omitted: string[] = []): Row[] {
  const fields = Object.entries(propertiesOf(object)).filter(([name]) => !omitted.includes(name));
  return fields.flatMap(([name, field]) => {
    const path = prefix + name;
    const notes = descriptionsOf(field);
    if (layout.isInput && field.default !== undefined) {
      notes.push(`By default ${code(JSON.stringify(field.default))}`);
    }
    const twin = fields.find(([, other]) => isSame(other, field))?.[0] ?? name;
    const objects = objectsIn(field, path);
    const isRepeat = twin !== name && objects.length > 0;
    if (isRepeat) notes.push(`Has the fields of ${code(prefix + twin)}`);

    const row = {
      path,
      type: typeOf(field, layout.shared),
      isRequired: object.required?.includes(name) ?? false,
      description: notes.join(". "),
    };
    if (isRepeat) return [row];
    const nested = objects.flatMap(([innerPath, inner]) => {
      const linked = sharedObjectIn(inner, layout.shared)?.schema ?? {};
      return rowsOf(inner, `${innerPath}.`, layout, Object.keys(propertiesOf(linked)));
    });
    return [row, ...nested];
  });
}

function withoutEmptyColumns(titles: string[], rows: string[][]): string {
  const isUsed = (_: string, column: number): boolean => rows.some((cells) => cells[column]);
  const kept = rows.map((cells) => cells.filter(isUsed));
  return rows.length > 0 ? table(titles.filter(isUsed), kept) : "";
}

/** The table of an operation's input. Empty if it takes none. */
export function inputTable(input: Schema): string {
  const rows = rowsOf(input, "", { isInput: true, shared: [] }).map((row) => [
    code(row.path),
    row.type,
    row.isRequired ? "yes" : "",
    row.description,
  ]);
  return withoutEmptyColumns(["Input", "Type", "Required", "Description"], rows);
}

/** The table of a reply, or of a shared object. Empty if it has no fields. */
export function outputTable(title: string, output: Schema, shared: SharedObject[]): string {
  const rows = rowsOf(output, "", { isInput: false, shared }).map((row) => [
    code(row.path),
    row.isRequired ? row.type : `${row.type}, or absent`,
    row.description,
  ]);
  return withoutEmptyColumns([title, "Type", "Description"], rows);
}
