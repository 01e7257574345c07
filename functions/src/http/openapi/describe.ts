import type { Operation } from "../../core/request/operation";
import { only, propertiesOf, type Schema } from "./json-schema";

const KEYS = [{ bearer: [] }, { apiKey: [] }, { licenceForgeKey: [] }, { basic: [] }];
const SIGNED_IN = { session: [], nonce: [] };

/** One way in to an operation, with the schemas in its dialect. */
export interface Endpoint {
  id: string;
  operation: Operation;
  method: string;
  input: Schema;
  pathFields?: string[];
  status: number;
  reply: Schema;
  failure: "FunctionError" | "RestError";
}

const json = (schema: Schema): object => ({ "application/json": { schema } });

function securityOf({ access, cookie }: Operation): object[] {
  if (access === "public") return [];
  if (cookie) return { starts: KEYS, needs: [SIGNED_IN], resumes: [{ session: [] }] }[cookie];
  return access === "operator" ? [{ bearer: [] }, SIGNED_IN] : [...KEYS, SIGNED_IN];
}

function parameters(schema: Schema, place: "path" | "query"): object[] {
  return Object.entries(propertiesOf(schema)).map(([name, each]) => ({
    name,
    in: place,
    required: place === "path" || (schema.required ?? []).includes(name),
    schema: each,
  }));
}

function header(name: string, required: boolean): object {
  return { name, in: "header", required, schema: { type: "string" } };
}

function successes({ operation, status, reply }: Endpoint): object {
  if (!operation.sendsFile) return { [status]: { description: "Success", content: json(reply) } };
  return {
    200: {
      description: "The file",
      content: Object.fromEntries(operation.sendsFile.map((type) => [type, {}])),
    },
    302: { description: "Where the file is" },
  };
}

/** An OpenAPI operation object. */
export function describe(endpoint: Endpoint): object {
  const { id, operation, method, input, pathFields = [], failure } = endpoint;
  const rest = only(input, (name) => !pathFields.includes(name));
  const isInQuery = method === "GET" || method === "DELETE" || operation.rawBody;
  const body = operation.rawBody ? { type: "object" as const } : isInQuery ? undefined : rest;
  const error = json({ $ref: `#/components/schemas/${failure}` });
  return {
    operationId: id,
    summary: operation.summary,
    description: `Access: ${operation.access}. Rate limit: ${operation.limit}.`,
    tags: [failure === "RestError" ? "REST API" : "Function API"],
    security: securityOf(operation),
    parameters: [
      ...parameters(
        only(input, (name) => pathFields.includes(name)),
        "path",
      ),
      ...(isInQuery ? parameters(rest, "query") : []),
      ...(operation.idempotent ? [header("Idempotency-Key", false)] : []),
      ...(operation.rawBody ? [header("Stripe-Signature", true)] : []),
    ],
    requestBody: body && { content: json(body) },
    responses: {
      ...successes(endpoint),
      ...(operation.whenDown && {
        503: { description: "Out of order", content: json(endpoint.reply) },
      }),
      default: { description: "Failure", content: error },
    },
  };
}
