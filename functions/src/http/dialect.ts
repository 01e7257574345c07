// What a dialect is, and the plainest one. The others have a folder each, and only the gateway
// loads them.
import { isOperationName, type OperationName } from "../catalog";
import type { ApiRequest } from "../core/request/context";
import type { Operation } from "../core/request/operation";
import { ApiError } from "../shared/errors";
import type { Fields, HttpRequest } from "./input";

/**
 * A dialect translates between one HTTP protocol and the operations: which operation a request
 * means, what its fields are called, and how the reply looks. It holds no rule, so an operation
 * behaves alike whichever way it is reached. `exchange` calls the methods in the order in which
 * they stand here.
 *
 * A dialect is made anew for each request, so it may remember what it saw in an earlier step.
 */
export interface Dialect {
  /** The creator that the operator means, in a request that names none. */
  defaultCreator?: string;
  /** Its callers hold no API key, so whatever is in Authorization is not looked up as one. */
  anonymous?: boolean;
  /** It parses the query and body itself, so all of its input comes from `extraFields`. */
  parsesOwnInput?: boolean;

  /** Names the operation that the request is for. Throws a 404 if there is none. */
  operationName(headers: HttpRequest["headers"]): OperationName;
  /** The HTTP methods that the request's URL takes. */
  methods(operation: Operation): string[];
  /** Gives the query's fields, and then the body's, the names that the operation knows them by. */
  renameFields(fields: Fields, source: "query" | "body"): Fields;
  /** Input from elsewhere, such as the path. It overrides the query's and the body's. */
  extraFields?(): Fields;
  /** Makes the reply's body from the operation's result. It may also set `reply`'s status and headers. */
  success(result: object, reply: ApiRequest["reply"]): unknown;
  /** Makes the reply's body from an error in any step. It may also change `reply`'s status. */
  failure(error: ApiError, reply: ApiRequest["reply"]): unknown;
}

/** A reply's body that is not to be sent as JSON. `success` and `failure` may return one. */
export class TextBody {
  constructor(
    readonly type: string,
    readonly text: string,
  ) {}
}

/**
 * The function API, which uses the operations' own names and fields. Every function of its own
 * speaks it, and so does the gateway at `/api/<operation>`.
 */
export function functionDialect(name: string): Dialect {
  return {
    operationName(headers) {
      // With this header any function runs `diagnose`. Each is deployed on its own, so only it can
      // say which build and secrets it has.
      if (headers["x-keyward-diagnose"] !== undefined) return "diagnose";
      if (!isOperationName(name)) throw new ApiError("not_found", "There is no such operation.");
      return name;
    },
    methods: (operation) => operation.methods ?? (operation.readOnly ? ["GET", "POST"] : ["POST"]),
    renameFields: (fields) => fields,
    success: (result, { status = 200 }) => ({ success: status < 400, ...result }),
    failure: (error) => ({ success: false, error: error.message, code: error.code }),
  };
}
