// The REST API's routes. Each names an operation, and says how its reply differs from that
// operation's result.
import type { OperationName } from "../../catalog";
import type { Aliases } from "./spelling";

export const REST_PREFIX = "/wp-json/wplf/v1";

export interface Route {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** A `{field}` is input to the operation. */
  path: string;
  operation: OperationName;
  /** The operation to run instead with `?force=true`. */
  forced?: OperationName;
  aliases?: Aliases;
  /** Success is a 201. */
  created?: boolean;
  /** The reply is this field of the result: a resource, or a bare array with paging headers. */
  unwrap?: string;
  /** The reply keeps its paging fields, and this list becomes its `data`. */
  listAsData?: string;
  /** Fields of the result to repeat beside an unwrapped one. */
  keep?: string[];
  /** Fields that the reply adds to its own: REST name to the field that it copies. */
  also?: Aliases;
  /** Fields that the reply repeats in a `{success: true, data}` envelope. */
  envelope?: string[];
}

const LICENSE_ALIASES: Aliases = {
  customer_email: "email",
  customer_name: "name",
  expires: "expiresAt",
  tier_id: "variant",
  price_id: "variant",
};
const KEY_ALIASES: Aliases = { label: "name", key_prefix: "prefix" };

function route(
  signature: `${Route["method"]} /${string}`,
  operation: OperationName,
  shape: Partial<Route> = {},
): Route {
  const [method, path] = signature.split(" ") as [Route["method"], string];
  return { method, path, operation, ...shape };
}

const product = { unwrap: "product" };
const license = { unwrap: "license", aliases: LICENSE_ALIASES, also: { tier_id: "variantId" } };

export const ROUTES: Route[] = [
  route("GET /health", "health"),
  route("POST /licenses/validate", "validateLicense", { aliases: { expires: "expiresAt" } }),
  route("POST /licenses/activate", "activateLicense", { aliases: { expires: "expiresAt" } }),
  route("POST /licenses/deactivate", "deactivateLicense"),
  route("GET /updates/check", "checkUpdate"),
  route("GET /downloads/{productSlug}", "downloadRelease"),
  route("POST /trials/request", "requestTrial", { created: true }),
  route("POST /webhooks/stripe", "stripeWebhook"),

  route("GET /admin/products", "listProducts", { unwrap: "products" }),
  route("POST /admin/products", "createProduct", { ...product, created: true }),
  route("GET /admin/products/{productId}", "getProduct", product),
  route("PUT /admin/products/{productId}", "updateProduct", product),
  route("DELETE /admin/products/{productId}", "deleteProduct", { ...product, keep: ["deleted"] }),

  route("GET /admin/licenses", "listLicenses", {
    ...license,
    unwrap: undefined,
    listAsData: "licenses",
  }),
  route("POST /admin/licenses", "createLicense", {
    ...license,
    created: true,
    keep: ["licenseKey", "emailSent", "emailStatus"],
  }),
  route("GET /admin/licenses/{licenseId}", "getLicense", license),
  route("PUT /admin/licenses/{licenseId}", "updateLicense", license),
  route("DELETE /admin/licenses/{licenseId}", "cancelLicense", {
    ...license,
    forced: "deleteLicense",
    keep: ["deleted"],
  }),
  route("POST /admin/licenses/{licenseId}/rotate-key", "rotateKey", {
    also: { id: "licenseId", new_license_key: "licenseKey" },
    envelope: ["licenseId", "licenseKey", "deactivatedSites", "emailSent", "emailStatus"],
  }),
  route("GET /admin/licenses/{licenseId}/activations", "listActivations", {
    unwrap: "activations",
  }),

  route("GET /admin/api-keys", "listCreatorKeys", { unwrap: "keys", aliases: KEY_ALIASES }),
  route("POST /admin/api-keys", "createCreatorKey", { created: true, aliases: KEY_ALIASES }),
  route("DELETE /admin/api-keys/{keyId}", "revokeCreatorKey"),

  route("GET /admin/stats", "getStats"),
  route("POST /admin/privacy/export", "privacyExport"),
  route("POST /admin/privacy/erase", "privacyErase"),
];
