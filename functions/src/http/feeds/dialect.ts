import { ApiError } from "../../shared/errors";
import type { Dialect } from "../exchange";
import { type Fields, type HttpRequest, percentDecode } from "../input";
import { composer } from "./composer";
import { electron, electronFile } from "./electron";
import { type Feed, type FeedRoute, keyInHeader, type PathParams } from "./feed";
import { sparkle } from "./sparkle";
import { tauri } from "./tauri";

const file: FeedRoute = {
  path: /^files\/(?<version>[^/]+)\/(?<fileName>[^/]+)$/,
  fields: (parts) => parts,
};

const ROUTES = [electron, electronFile, tauri, sparkle, composer, file];

function noKey(): ApiError {
  const message =
    "Send the licence key as ?licenseKey=, as a Bearer token, or as Basic auth's password.";
  return new ApiError("unauthorized", message);
}

/** The updaters' own protocols. `path` is what follows `/api/feeds/`. */
export function feedDialect(path: string, headers: HttpRequest["headers"]): Dialect {
  const [slug = "", ...segments] = path.split("/");
  const rest = segments.join("/");
  const route = ROUTES.find((candidate) => candidate.path.test(rest));
  let query: Fields = {};

  const parts = (): PathParams => {
    const groups: PathParams = route?.path.exec(rest)?.groups ?? {};
    const given = Object.entries(groups).filter(([, text]) => text !== undefined);
    return Object.fromEntries(given.map(([name, text = ""]) => [name, percentDecode(text)]));
  };

  return {
    anonymous: true,
    operation() {
      if (!route) throw new ApiError("not_found", "There is no such feed or file.");
      return route.success ? "getFeed" : "downloadFile";
    },
    methods: () => ["GET"],
    rename(fields, source) {
      if (source === "body") return {};
      query = fields;
      return fields;
    },
    pathFields() {
      const licenseKey = query.licenseKey || keyInHeader(headers);
      if (!licenseKey) throw noKey();
      return { ...route?.fields(parts()), productSlug: percentDecode(slug), licenseKey };
    },
    success: (feed, reply) => route?.success?.(feed as Feed, { parts: parts(), query, reply }),
    failure({ message, code }) {
      const usual = { success: false, error: message, code };
      return route?.failure?.(usual) ?? usual;
    },
  };
}
