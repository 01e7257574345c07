import type { TemplateName } from "../../core/records/outbox";
import type { Template } from "../../core/records/settings";
import { type MergeTag, tagsIn, UNSEEN } from "./render";

const OF_ANY: MergeTag[] = [
  "customer_name",
  "customer_email",
  "product_name",
  "brand_name",
  "support_email",
  "portal_url",
];
const OF_LICENSE: MergeTag[] = ["variant_name", "expires_at", "license_term", "activation_limit"];
const OF_KEY: MergeTag[] = [...OF_LICENSE, "license_key", "download_url"];

const OWN_TAGS: Partial<Record<TemplateName, MergeTag[]>> = {
  license_created: OF_KEY,
  trial_created: OF_KEY,
  license_key_rotated: [...OF_KEY, "deactivated_count"],
  payment_failed: [...OF_LICENSE, "payment_url"],
  portal_link: ["sign_in_url"],
};

/** The tags that this message fills. */
export function tagsOf(name: TemplateName): MergeTag[] {
  return [...OF_ANY, ...(OWN_TAGS[name] ?? OF_LICENSE)];
}

export function carriesKey(name: TemplateName): boolean {
  return tagsOf(name).includes("license_key");
}

/** What a message exists to carry, and is sent with whatever its template says. */
const ESSENTIALS = [
  { tag: "license_key", noun: "key", label: "Your licence key" },
  { tag: "sign_in_url", noun: "sign-in link", label: "Sign in" },
  { tag: "payment_url", noun: "payment link", label: "Pay here" },
] as const;

type Essential = (typeof ESSENTIALS)[number];

/** A link may be in an attribute, but a key has to be read. Neither is any use in a comment. */
function shows(html: string, { tag }: Essential): boolean {
  const live = html.replace(UNSEEN, "");
  return tagsIn(tag === "license_key" ? live.replace(/<[^<>]*>/g, "") : live).includes(tag);
}

/** The essential that each part of a template leaves out, if it does. */
export function omissions(
  name: TemplateName,
  { body, html }: Template,
): { body?: Essential; html?: Essential } {
  const essential = ESSENTIALS.find(({ tag }) => tagsOf(name).includes(tag));
  if (!essential) return {};
  return {
    body: tagsIn(body).includes(essential.tag) ? undefined : essential,
    html: html === null || shows(html, essential) ? undefined : essential,
  };
}

/** What the writer of a template should know before saving it. */
export function warningsAbout(name: TemplateName, template: Template): string[] {
  const { body, html } = omissions(name, template);
  const missing = Object.entries({ text: body, HTML: html }).flatMap(([part, essential]) =>
    essential
      ? `The ${part} does not show {${essential.tag}}, so the ${essential.noun} is added at its end.`
      : [],
  );
  const used = new Set(tagsIn([template.subject, template.body, template.html].join(" ")));
  const unfilled = [...used]
    .filter((tag) => !tagsOf(name).includes(tag))
    .map((tag) =>
      tag === "license_key" && name !== "portal_link"
        ? "In this email, {license_key} shows only the key's last four characters."
        : `This email does not fill {${tag}}, so it is left blank.`,
    );
  return [...missing, ...unfilled];
}
