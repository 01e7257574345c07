// Turns EDD's form fields into the operations' input. EDD answers any value at all, and its clients
// stop calling for an hour after a 400. So a value that an operation would refuse is made into one
// that matches nothing.
import { parseSite } from "../../features/activations/site";
import { invalid } from "../../shared/errors";
import { type Fields, type HttpRequest, rawBodyOf, splitUrl } from "../input";

/** A request's fields, in EDD's names. Empty ones are left out. */
export type EddForm = ReadonlyMap<string, string>;

const MAX_FIELDS = 1000;
const MAX_SITE_LENGTH = 2000;
const BATCH_FIELD = /^products\[([^\]]{1,200})\]\[(\w+)\]$/;

/**
 * Parses the query and body as PHP does: the last field of a name counts, so the body overrides the
 * query.
 */
export function parseEddForm(request: HttpRequest): EddForm {
  if (request.headers["content-type"]?.toLowerCase().startsWith("multipart/")) {
    throw invalid("Send a URL-encoded form, not multipart.");
  }
  const text = `${splitUrl(request).query}&${rawBodyOf(request).toString()}`;
  const fields = [...new URLSearchParams(text)];
  if (fields.length > MAX_FIELDS) throw invalid(`A form may have ${MAX_FIELDS} fields.`);
  const trimmed = fields.map(([name, value]) => [name, value.trim()] as const);
  return new Map(trimmed.filter(([, value]) => value !== ""));
}

/** The forms of a batch, by label. Empty if the request is no batch. */
export function batchOf(form: EddForm): Map<string, EddForm> {
  const batch = new Map<string, Map<string, string>>();
  for (const [name, value] of form) {
    const [, label, field] = BATCH_FIELD.exec(name) ?? [];
    if (!label || !field) continue;
    batch.set(label, (batch.get(label) ?? new Map<string, string>()).set(field, value));
  }
  return batch;
}

/** Decodes percent escapes a second time, as some clients encode their fields twice. */
function decodedAgain(text = ""): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll("%", ""), "hex").toString(),
  );
}

/** Cuts and cleans text until `line(max)` accepts it. Undefined if nothing is left. */
function oneLine(text: string | undefined, max: number): string | undefined {
  const line = text?.slice(0, max).toWellFormed();
  return line?.replace(/\p{Cc}/gu, " ").trim() || undefined;
}

export function itemIdOf(form: EddForm): number | undefined {
  return Number(/^\d{1,15}(?!\d)/.exec(form.get("item_id") ?? "")?.[0]) || undefined;
}

export function itemNameOf(form: EddForm): string | undefined {
  return oneLine(decodedAgain(form.get("item_name") ?? form.get("name")), 500);
}

/**
 * Normalises a site's URL, and drops its port. EDD stored sites that way, so an imported seat is
 * found.
 */
function siteOf(text: string | undefined): string | undefined {
  const site = parseSite(oneLine(text, MAX_SITE_LENGTH) ?? "");
  const url = site && site.url.replace(/:\d+$/, "") + site.folder;
  return url && url.length <= MAX_SITE_LENGTH ? url : undefined;
}

/** The site in a User-Agent such as `WordPress/6.1.9; https://site`. A browser's gives none. */
export function siteInAgent({ headers }: HttpRequest): string | undefined {
  const [, after] = (headers["user-agent"] ?? "").split(";");
  return after?.includes(".") || after?.includes("//") ? siteOf(after) : undefined;
}

/** The fields that the licence actions and `get_version` all send, in the operations' names. */
export function licenseInputOf(form: EddForm, defaultSite?: string): Fields {
  return {
    licenseKey: oneLine(decodedAgain(form.get("license")), 1000),
    itemId: itemIdOf(form),
    itemName: itemNameOf(form),
    siteUrl: form.has("url") ? siteOf(decodedAgain(form.get("url"))) : defaultSite,
  };
}

/** One product's fields of `get_version`, in the operation's names. */
export function versionInputOf(form: EddForm): Fields {
  return {
    ...licenseInputOf(form),
    channel: (form.get("beta") ?? "0") === "0" ? "stable" : "beta",
    currentVersion: oneLine(form.get("version"), 200),
    phpVersion: oneLine(form.get("php_version"), 200),
    wpVersion: oneLine(form.get("wp_version"), 200),
  };
}
