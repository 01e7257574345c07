// The dialect of update feeds, at `/api/feeds/<slug>/`. Each updater's file has its paths and
// format. All of them run `getFeed` to list releases, and `downloadFile` to send one.
import { ApiError } from "../../shared/errors";
import { parseAuthorization } from "../credentials";
import type { Dialect } from "../dialect";
import { type Fields, type HttpRequest, percentDecode } from "../input";
import { composer } from "./composer";
import { electron, electronFile } from "./electron";
import type { Feed, FeedRoute, PathParams } from "./feed";
import { sparkle } from "./sparkle";
import { tauri } from "./tauri";

/** Where a feed's links lead, unless its updater has a path of its own. */
const fileRoute: FeedRoute = {
  path: /^files\/(?<version>[^/]+)\/(?<fileName>[^/]+)$/,
  fields: (params) => params,
};

const ROUTES = [electron, electronFile, tauri, sparkle, composer, fileRoute];

function missingKeyError(): ApiError {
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

  const params = (): PathParams => {
    const groups: PathParams = route?.path.exec(rest)?.groups ?? {};
    const given = Object.entries(groups).filter(([, text]) => text !== undefined);
    return Object.fromEntries(given.map(([name, text = ""]) => [name, percentDecode(text)]));
  };

  return {
    anonymous: true,
    operationName() {
      if (!route) throw new ApiError("not_found", "There is no such feed or file.");
      return route.success ? "getFeed" : "downloadFile";
    },
    methods: () => ["GET"],
    renameFields(fields, source) {
      if (source === "body") return {};
      query = fields;
      return fields;
    },
    extraFields() {
      const licenseKey = query.licenseKey || parseAuthorization(headers.authorization)?.value;
      if (!licenseKey) throw missingKeyError();
      return { ...route?.fields(params()), productSlug: percentDecode(slug), licenseKey };
    },
    success: (feed, reply) => route?.success?.(feed as Feed, { params: params(), query, reply }),
    failure({ message, code }) {
      const usual = { success: false, error: message, code };
      return route?.failure?.(usual) ?? usual;
    },
  };
}
