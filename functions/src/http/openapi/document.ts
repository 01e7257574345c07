import { loadOperation, OPERATION_NAMES, type OperationName } from "../../catalog";
import { ERROR_STATUS } from "../../shared/errors";
import { functionDialect } from "../function-dialect";
import { REST_PREFIX, type Route, ROUTES } from "../rest/routes";
import { restName } from "../rest/spelling";
import { describe } from "./describe";
import {
  inRestSpelling,
  jsonSchema,
  merged,
  objectOf,
  restReply,
  type Schema,
} from "./json-schema";

type PathItem = [path: string, method: string, description: object];

const text: Schema = { type: "string" };
const code: Schema = { type: "string", enum: Object.keys(ERROR_STATUS) };

const COMPONENTS = {
  schemas: {
    FunctionError: objectOf({ success: { const: false }, error: text, code }),
    RestError: objectOf({ code, message: text, data: objectOf({ status: { type: "integer" } }) }),
  },
  securitySchemes: {
    bearer: { type: "http", scheme: "bearer", description: "The admin secret, or an API key" },
    basic: { type: "http", scheme: "basic", description: "An API key as the password" },
    apiKey: { type: "apiKey", in: "header", name: "X-API-Key" },
    licenceForgeKey: { type: "apiKey", in: "header", name: "X-LicenceForge-Key" },
    session: { type: "apiKey", in: "cookie", name: "__session" },
    nonce: { type: "apiKey", in: "header", name: "X-WP-Nonce" },
  },
};

async function functionItems(name: OperationName): Promise<PathItem[]> {
  const operation = await loadOperation(name);
  const input = jsonSchema(operation.input, "input");
  const reply = merged(
    objectOf({ success: { type: "boolean" } }),
    jsonSchema(operation.output, "output"),
  );
  return functionDialect(name)
    .methods(operation)
    .map((method) => {
      const id = method === "GET" ? `${name}ByGet` : name;
      return [
        `/api/${name}`,
        method,
        describe({ id, operation, method, input, status: 200, reply, failure: "FunctionError" }),
      ];
    });
}

async function restItem(route: Route): Promise<PathItem> {
  const { method, aliases, forced } = route;
  const operation = await loadOperation(route.operation);
  const path = route.path.replace(/(?<=\{)\w+/g, (name) => restName(name));
  const input = inRestSpelling(jsonSchema(operation.input, "input"), aliases);
  const force: Schema = { type: "boolean", description: `Run ${forced} instead` };
  const description = describe({
    id: `rest_${route.operation}`,
    operation,
    method,
    input: forced ? merged(input, { properties: { force } }) : input,
    pathFields: path.match(/(?<=\{)\w+/g) ?? [],
    status: route.created ? 201 : 200,
    reply: restReply(route, jsonSchema(operation.output, "output")),
    failure: "RestError",
  });
  return [REST_PREFIX + path, method, description];
}

/** OpenAPI 3.1 for both dialects, from the operations' own schemas. */
export async function openApiDocument(): Promise<object> {
  const items = [
    ...(await Promise.all(OPERATION_NAMES.map(functionItems))).flat(),
    ...(await Promise.all(ROUTES.map(restItem))),
  ];
  const paths: Record<string, Record<string, object>> = {};
  for (const [path, method, description] of items)
    (paths[path] ??= {})[method.toLowerCase()] = description;
  const info = { title: "Keyward", version: "1", license: { name: "MIT", identifier: "MIT" } };
  // Relative to this document, so that it holds on Hosting and on the gateway's own URL.
  return { openapi: "3.1.0", info, servers: [{ url: ".." }], paths, components: COMPONENTS };
}
