import { writeFileSync } from "node:fs";
import { loadOperation, OPERATION_NAMES, type OperationName } from "../src/catalog";
import { jsonSchema, propertiesOf, type Schema } from "../src/http/openapi/json-schema";
import { ROUTES } from "../src/http/rest/routes";
import { restName } from "../src/http/rest/spelling";
import { ERROR_STATUS } from "../src/shared/errors";
import { REFERENCE_FILE } from "./paths";

const INTRODUCTION = `# Reference

Generated from the operations' schemas by \`npm run docs\`. The [API page](../conventions.md) has the rules that
all of them share, and a running server has the full schemas at \`/api/openapi.json\`.`;

function typeOf(schema: Schema): string {
  if (schema.anyOf) return [...new Set(schema.anyOf.map(typeOf))].join(" or ");
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(", ");
  if (schema.type === "array") return `list of ${typeOf(schema.items as Schema)}`;
  if (schema.maxLength) return `text up to ${schema.maxLength}`;
  if (schema.maximum) return `${schema.type} ${schema.minimum} to ${schema.maximum}`;
  return schema.type === "string" ? "text" : String(schema.type);
}

function shapeOf(schema: Schema): string {
  if (schema.type === "array") return `[${shapeOf(schema.items as Schema)}]`;
  const inner = schema.anyOf?.find((each) => each.properties) ?? schema;
  const fields = Object.entries(propertiesOf(inner)).map(([name, each]) =>
    `${name} ${shapeOf(each)}`.trim(),
  );
  return fields.length > 0 ? `{${fields.join(", ")}}` : "";
}

function inputTable(input: Schema): string {
  const rows = Object.entries(propertiesOf(input)).map(
    ([name, field]) =>
      `| \`${name}\` | ${input.required?.includes(name) ? "yes" : ""} | ${typeOf(field)} |`,
  );
  return rows.length > 0
    ? ["| Input | Required | Type |", "| --- | --- | --- |", ...rows].join("\n")
    : "";
}

async function section(name: OperationName): Promise<string> {
  const operation = await loadOperation(name);
  const routes = ROUTES.filter((route) => route.operation === name || route.forced === name).map(
    ({ method, path, forced }) => {
      const spelled = path.replace(/(?<=\{)\w+/g, (field) => restName(field));
      return `REST: \`${method} ${spelled}${forced === name ? "?force=true" : ""}\`.`;
    },
  );
  const facts = [`${operation.summary}.`, `Access: \`${operation.access}\`.`, ...routes];
  if (operation.idempotent) facts.push("Takes an `Idempotency-Key`.");
  const reply = shapeOf(jsonSchema(operation.output, "output"));
  const parts = [
    `## ${name}`,
    facts.join(" "),
    inputTable(jsonSchema(operation.input, "input")),
    reply && `Reply: \`${reply}\``,
  ];
  return parts.filter(Boolean).join("\n\n");
}

function errorTable(): string {
  const codes = Object.entries(ERROR_STATUS);
  const rows = [...new Set(codes.map(([, status]) => status))].map(
    (status) =>
      `| ${status} | ${codes
        .filter(([, each]) => each === status)
        .map(([code]) => `\`${code}\``)
        .join(", ")} |`,
  );
  return ["## Errors\n", "| Status | Codes |", "| --- | --- |", ...rows].join("\n");
}

export async function referencePage(): Promise<string> {
  return `${[INTRODUCTION, ...(await Promise.all(OPERATION_NAMES.map(section))), errorTable()].join("\n\n")}\n`;
}

if (require.main === module)
  void referencePage().then((page) => writeFileSync(REFERENCE_FILE, page));
