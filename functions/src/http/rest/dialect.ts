import { flag } from "../../core/request/fields";
import { ApiError, invalid } from "../../shared/errors";
import type { Dialect } from "../exchange";
import { type Fields, percentDecode } from "../input";
import { reshape } from "./reshape";
import { type Route, ROUTES } from "./routes";
import { functionName, restName } from "./spelling";

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^${route.path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}));

function matches(path: string): { route: Route; segments: [string, string][] }[] {
  return PATTERNS.flatMap(({ route, pattern }) => {
    const match = pattern.exec(path);
    return match ? [{ route, segments: Object.entries(match.groups ?? {}) }] : [];
  });
}

function isForced(query: URLSearchParams): boolean {
  const force = flag.safeParse(query.get("force") || false);
  if (!force.success) throw invalid("`force` must be true or false.");
  return force.data;
}

/** The REST API: the same operations under WordPress-style routes, in snake_case. */
export function restDialect(method: string, path: string, query: string): Dialect {
  const candidates = matches(path);
  const { route, segments = [] } =
    candidates.find((candidate) => candidate.route.method === method) ?? candidates[0] ?? {};
  /** So that an error names a field as the caller wrote it. */
  const written = new Map<string, string>();

  const found = (): Route => {
    if (!route) throw new ApiError("not_found", "There is no such route.");
    return route;
  };

  return {
    defaultCreator: "default",
    pathFields: () =>
      Object.fromEntries(segments.map(([name, text]) => [name, percentDecode(text)])),
    operation() {
      const { operation, forced } = found();
      return forced && isForced(new URLSearchParams(query)) ? forced : operation;
    },
    methods: () => candidates.map((candidate) => candidate.route.method),
    rename(fields, source) {
      const given = Object.entries(fields).filter(
        ([name]) => !(source === "query" && name === "force" && route?.forced),
      );
      const renamed = new Map<string, unknown>();
      for (const [name, value] of given) {
        const field = functionName(name, route?.aliases);
        if (renamed.has(field) && renamed.get(field) !== value) {
          // No backticks: these names are in the caller's spelling already.
          throw invalid(
            `${written.get(field)} and ${name} are one field, and their values differ.`,
          );
        }
        renamed.set(field, value);
        written.set(field, name);
      }
      return Object.fromEntries(renamed);
    },
    success(result, reply) {
      if (found().created) reply.status ??= 201;
      return reshape(found(), result as Fields, reply.headers);
    },
    failure: ({ code, message, status }) => ({
      code,
      message: message.replace(
        /(?<=`)\w+(?=[\w.]*`)/g,
        (name) => written.get(name) ?? restName(name, route?.aliases),
      ),
      data: { status },
    }),
  };
}
