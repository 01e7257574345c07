// Converts the operations' zod schemas to JSON Schema, for OpenAPI, the API reference and the
// command.
import { z } from "zod";
import type { Route } from "../rest/routes";
import { type Aliases, restName } from "../rest/spelling";

export type Schema = z.core.JSONSchema.JSONSchema;
type Properties = Record<string, Schema>;

/** Converts a schema, as what a caller sends (`input`) or gets (`output`). */
export function jsonSchema(schema: z.ZodType, io: "input" | "output"): Schema {
  const { $schema, ...converted } = z.toJSONSchema(schema, {
    io,
    override({ jsonSchema: each }) {
      // Replies may gain fields, and zod's own patterns and bounds for dates and integers are
      // noise.
      if (io === "output" && each.additionalProperties === false) delete each.additionalProperties;
      if (each.format?.startsWith("date")) delete each.pattern;
      if (each.maximum === Number.MAX_SAFE_INTEGER) delete each.maximum;
      if (each.minimum === Number.MIN_SAFE_INTEGER) delete each.minimum;
    },
  });
  if (io === "output" || !(schema instanceof z.ZodObject)) return converted;
  // Tests each field to see if it is required, as zod takes any that is read from text to be
  // optional.
  const fields = Object.entries<z.ZodType>(schema.shape);
  return {
    ...converted,
    required: fields
      .filter(([, field]) => !field.safeParse(undefined).success)
      .map(([name]) => name),
  };
}

export function propertiesOf(schema: Schema): Properties {
  return (schema.properties ?? {}) as Properties;
}

/** An object with these properties, all of them required. */
export function objectOf(properties: Properties): Schema {
  return { type: "object", properties, required: Object.keys(properties) };
}

/** An object schema with the properties of all of these. A later one overrides an earlier. */
export function mergeObjects(...objects: Schema[]): Schema {
  const properties = Object.fromEntries(
    objects.flatMap((each) => Object.entries(propertiesOf(each))),
  );
  return {
    type: "object",
    properties,
    required: [...new Set(objects.flatMap((each) => each.required ?? []))],
  };
}

export function pickProperties(schema: Schema, isKept: (name: string) => boolean): Schema {
  const properties = Object.fromEntries(
    Object.entries(propertiesOf(schema)).filter(([name]) => isKept(name)),
  );
  return { ...schema, properties, required: schema.required?.filter(isKept) ?? [] };
}

/** The schema of what `toRest` makes of a value. */
export function inRestSpelling(schema: Schema, aliases?: Aliases): Schema {
  const spelled = { ...schema };
  if (schema.properties) {
    const entries = Object.entries(propertiesOf(schema));
    spelled.properties = Object.fromEntries(
      entries.map(([name, each]) => [restName(name, aliases), inRestSpelling(each)]),
    );
    spelled.required = schema.required?.map((name) => restName(name, aliases)) ?? [];
  }
  if (schema.items) spelled.items = inRestSpelling(schema.items as Schema);
  if (schema.anyOf) spelled.anyOf = schema.anyOf.map((each) => inRestSpelling(each));
  return spelled;
}

/** The schema of what `reshape` makes of an operation's result. */
export function restReply(route: Route, result: Schema): Schema {
  const resource = (schema: Schema): Schema => {
    const copies = Object.entries(route.also ?? {}).map(
      ([name, source]) => [name, propertiesOf(schema)[source] ?? {}] as const,
    );
    return mergeObjects(
      inRestSpelling(schema, route.aliases),
      objectOf(Object.fromEntries(copies)),
    );
  };
  const fieldsNamed = (names: string[] = []): Schema =>
    pickProperties(result, (name) => names.includes(name));
  const innerName = route.listAsData ?? route.unwrap;
  const inner = (innerName && propertiesOf(result)[innerName]) || result;

  if (inner.type === "array") {
    const rows: Schema = { type: "array", items: resource(inner.items as Schema) };
    const paging = pickProperties(result, (name) => name !== innerName);
    return route.listAsData ? mergeObjects(objectOf({ data: rows }), inRestSpelling(paging)) : rows;
  }
  const reply = resource(mergeObjects(inner, fieldsNamed(route.keep)));
  if (!route.envelope) return reply;
  return mergeObjects(
    objectOf({ success: { const: true }, data: inRestSpelling(fieldsNamed(route.envelope)) }),
    reply,
  );
}
