import { isOperationName } from "../catalog";
import { ApiError } from "../shared/errors";
import type { Dialect } from "./exchange";

/** The function API: the operations' own names and fields. */
export function functionDialect(name: string): Dialect {
  return {
    operation(headers) {
      // Each function is deployed on its own, so only it can say which build and secrets it has.
      if (headers["x-keyward-diagnose"] !== undefined) return "diagnose";
      if (!isOperationName(name)) throw new ApiError("not_found", "There is no such operation.");
      return name;
    },
    methods: (operation) => operation.methods ?? (operation.readOnly ? ["GET", "POST"] : ["POST"]),
    rename: (fields) => fields,
    success: (result, { status = 200 }) => ({ success: status < 400, ...result }),
    failure: (error) => ({ success: false, error: error.message, code: error.code }),
  };
}
