import escapeHtml from "escape-html";
import type { Template } from "../../core/records/settings";

export const MERGE_TAGS = [
  "customer_name",
  "customer_email",
  "product_name",
  "variant_name",
  "license_key",
  "expires_at",
  "activation_limit",
  "deactivated_count",
  "portal_url",
  "sign_in_url",
  "payment_url",
  "license_term",
  "download_url",
  "brand_name",
  "support_email",
] as const;

export type MergeTag = (typeof MERGE_TAGS)[number];

/** Not tags: what a message needs to know of its product when it is composed. */
type ProductFact = "product_id" | "product_url" | "product_keeps_keys";

export type MergeValues = Partial<Record<MergeTag | ProductFact, string>>;

export interface Rendered {
  subject: string;
  text: string;
  html: string;
}

const TAG = new RegExp(`\\{(${MERGE_TAGS.join("|")})\\}`, "g");

/** It brings its own paper, as it may land on a dark mail program or in a creator's dark page. */
export const PAPER =
  "background:#ffffff;color:#1b1b24;font-family:system-ui,sans-serif;line-height:1.5;overflow-wrap:anywhere";

export function tagsIn(text: string): MergeTag[] {
  return [...text.matchAll(TAG)].map(([, tag]) => tag as MergeTag);
}

/** One pass, so that a value which looks like a tag stays as it is. */
function merge(
  text: string,
  values: MergeValues,
  encode: (value: string) => string = String,
): string {
  return text.replace(TAG, (_, tag: keyof MergeValues) => encode(values[tag] ?? ""));
}

/** The HTML for a template that has only plain text. */
export function htmlFrom(body: string, linkStyle = ""): string {
  const paragraphs = escapeHtml(body)
    .replace(/\{license_key\}/g, '<code style="font-size:1.2em">$&</code>')
    .replace(/\{\w+_url\}/g, `<a href="$&"${linkStyle}>$&</a>`)
    .split(/(?:\r?\n){2,}/)
    .map((paragraph) => `<p>${paragraph.replace(/\r?\n/g, "<br>")}</p>`);
  return `<div style="${PAPER};padding:1px 16px">${paragraphs.join("")}</div>`;
}

/** A creator's HTML may be a fragment or a whole page. */
export function insertAtStart(html: string, addition: string): string {
  const body = /<body\b[^<>]*>/i.exec(html) ?? /^\s*<!doctype[^<>]*>/i.exec(html);
  const at = body ? body.index + body[0].length : 0;
  return html.slice(0, at) + addition + html.slice(at);
}

/** What a reader never sees. One that is left open swallows the rest of the page. */
export const UNSEEN = /<!--[^]*?(-->|$)|<(title|style|script)\b[^]*?(<\/\2>|$)/gi;

export function insertAtEnd(html: string, addition: string): string {
  const seen = html.replace(UNSEEN, (span, commentEnd, _, tagEnd) =>
    commentEnd || tagEnd ? " ".repeat(span.length) : "",
  );
  const at = /<\/(body|html)\s*>/i.exec(seen)?.index ?? seen.length;
  return html.slice(0, at) + addition + html.slice(at);
}

export function render(template: Template, values: MergeValues): Rendered {
  return {
    subject: merge(template.subject, values).replace(/[\p{Cc}\u2028\u2029]+/gu, " "),
    text: merge(template.body, values),
    html: merge(template.html ?? htmlFrom(template.body), values, escapeHtml),
  };
}
