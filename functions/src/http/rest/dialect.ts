// The REST dialect: the same operations under WordPress-style routes, in snake_case. routes.ts
// lists them.
import { flag } from "../../core/request/fields";
import { ApiError, invalid } from "../../shared/errors";
import type { Dialect } from "../dialect";
import { type Fields, percentDecode } from "../input";
import { type Route, ROUTES } from "./routes";
import { functionName, restName, toRest } from "./spelling";

function pick(fields: Fields, names: string[] = []): Fields {
  return Object.fromEntries(
    names.filter((name) => name in fields).map((name) => [name, fields[name]]),
  );
}

/** Respells one resource, and adds the copies of its fields that the route asks for. */
function restResource(route: Route, fields: Fields): Fields {
  const copies = Object.entries(route.also ?? {}).map(([name, source]) => [name, fields[source]]);
  return { ...toRest(fields, route.aliases), ...(Object.fromEntries(copies) as Fields) };
}

/** Gives an operation's result the shape that its REST route has. */
function reshape(route: Route, result: Fields, headers: Record<string, string>): unknown {
  const listName = route.listAsData ?? route.unwrap;
  const inner = listName === undefined ? result : result[listName];

  if (Array.isArray(inner)) {
    headers["X-WP-Total"] = String(result.total);
    headers["X-WP-TotalPages"] = String(result.totalPages);
    const rows = inner.map((row: Fields) => restResource(route, row));
    if (route.listAsData === undefined) return rows;
    const { [route.listAsData]: list, ...paging } = result;
    return { data: rows, ...toRest(paging) };
  }
  const reply = restResource(route, { ...(inner as Fields), ...pick(result, route.keep) });
  if (!route.envelope) return reply;
  return { success: true, data: toRest(pick(result, route.envelope)), ...reply };
}

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^${route.path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}));

/** The routes of every method that have this path, each with the values of its `{field}` segments. */
function routesMatching(path: string): { route: Route; segments: [string, string][] }[] {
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

/** Makes the dialect for one request. `path` is what follows `REST_PREFIX`. */
export function restDialect(method: string, path: string, query: string): Dialect {
  const candidates = routesMatching(path);
  const { route, segments = [] } =
    candidates.find((candidate) => candidate.route.method === method) ?? candidates[0] ?? {};
  /** What the caller called each field, so that an error can name it the same way. */
  const sentNames = new Map<string, string>();

  const requireRoute = (): Route => {
    if (!route) throw new ApiError("not_found", "There is no such route.");
    return route;
  };

  return {
    defaultCreator: "default",
    extraFields: () =>
      Object.fromEntries(segments.map(([name, text]) => [name, percentDecode(text)])),
    operationName() {
      const { operation, forced } = requireRoute();
      return forced && isForced(new URLSearchParams(query)) ? forced : operation;
    },
    methods: () => candidates.map((candidate) => candidate.route.method),
    renameFields(fields, source) {
      const given = Object.entries(fields).filter(
        ([name]) => !(source === "query" && name === "force" && route?.forced),
      );
      const renamed = new Map<string, unknown>();
      for (const [name, value] of given) {
        const field = functionName(name, route?.aliases);
        if (renamed.has(field) && renamed.get(field) !== value) {
          // No backticks: these names are in the caller's spelling already.
          throw invalid(
            `${sentNames.get(field)} and ${name} are one field, and their values differ.`,
          );
        }
        renamed.set(field, value);
        sentNames.set(field, name);
      }
      return Object.fromEntries(renamed);
    },
    success(result, reply) {
      if (requireRoute().created) reply.status ??= 201;
      return reshape(requireRoute(), result as Fields, reply.headers);
    },
    failure: ({ code, message, status }) => ({
      code,
      message: message.replace(
        /(?<=`)\w+(?=[\w.]*`)/g,
        (name) => sentNames.get(name) ?? restName(name, route?.aliases),
      ),
      data: { status },
    }),
  };
}
