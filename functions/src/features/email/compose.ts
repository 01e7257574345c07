import type { Scope } from "../../core/auth/scope";
import { loadOne } from "../../core/db/reads";
import { portalUrlOf } from "../../core/deployment";
import type { TemplateName } from "../../core/records/outbox";
import type { Creator, Deployment, Template } from "../../core/records/settings";
import { type Logo, readLogo } from "../settings/brand/logo";
import { detailsOf } from "./details";
import { linkStyleOf, LOGO_CID, onLetterhead } from "./letterhead";
import { htmlFrom, insertAtEnd, type MergeValues, render, type Rendered } from "./render";
import { sampleValues } from "./sample";
import { omissions } from "./tags";
import { forKeptKey, templateOf } from "./templates";

/** Whom a message comes from. */
export interface Sender {
  settings: Deployment;
  scope: Scope;
  creator: Creator;
}

/** An image that the HTML shows by its `cid`, in the form that Nodemailer takes. */
export interface InlineImage {
  cid: string;
  filename: string;
  contentType: string;
  content: Buffer;
}

export interface Composed extends Rendered {
  to: string;
  fromName: string;
  replyTo: string | null;
  attachments: InlineImage[];
}

/** The portal, if it has something to download. Otherwise the product's own site, if any. */
export async function downloadUrlOf(
  { settings, scope }: Omit<Sender, "creator">,
  { product_id, product_url }: MergeValues,
): Promise<string | undefined> {
  const index = product_id ? await loadOne(scope.releaseIndexes.doc(product_id)) : undefined;
  const hasDownload = index?.entries.some(
    ({ channel, publishedAt, withdrawn }) => channel === "stable" && publishedAt && !withdrawn,
  );
  return hasDownload ? portalUrlOf(settings, scope.creatorId) : product_url;
}

/** A template, with what it left out and the licence's details after it. */
function completed(
  name: TemplateName,
  template: Template,
  values: MergeValues,
  linkStyle: string,
): Template & { html: string } {
  const omitted = omissions(name, template);
  const additions = (part: "body" | "html"): string[] => {
    const essential = omitted[part];
    return [
      ...(essential ? [`${essential.label}: {${essential.tag}}`] : []),
      ...(template.showDetails ? [detailsOf(values)] : []),
    ];
  };
  const body = [template.body, ...additions("body")].join("\n\n");
  if (template.html === null) return { ...template, body, html: htmlFrom(body, linkStyle) };
  const added = additions("html").map((paragraph) => htmlFrom(paragraph, linkStyle));
  return { ...template, body, html: insertAtEnd(template.html, added.join("")) };
}

function attachmentOf({ type, base64 }: Logo): InlineImage {
  const filename = type.replace("image/", "logo.");
  return { cid: LOGO_CID, filename, contentType: type, content: Buffer.from(base64, "base64") };
}

export async function composeMail(
  sender: Sender,
  letter: { template: TemplateName; to: string; values: MergeValues },
): Promise<Composed> {
  const { settings, scope, creator } = sender;
  const { brandName, supportEmail, accentColor: color } = creator;
  const logo = creator.logoVersion ? await readLogo(scope) : undefined;
  const values: MergeValues = {
    customer_email: letter.to,
    portal_url: portalUrlOf(settings, scope.creatorId),
    brand_name: brandName ?? letter.values.product_name,
    support_email: supportEmail ?? creator.replyTo ?? "",
    ...letter.values,
  };
  const written = templateOf(creator, letter.template);
  const template = values.product_keeps_keys ? forKeptKey(written) : written;
  // A message that says "contact us" must say how, even with no support address.
  const nextBest = /contact us/i.test(template.body)
    ? (creator.replyTo ?? values.product_url)
    : null;
  const message = render(completed(letter.template, template, values, linkStyleOf(color)), values);
  return {
    ...onLetterhead(message, {
      name: brandName,
      contact: supportEmail ?? nextBest ?? null,
      color,
      logo,
    }),
    to: letter.to,
    fromName: creator.fromName ?? values.brand_name ?? "",
    replyTo: creator.replyTo ?? supportEmail,
    attachments: logo ? [attachmentOf(logo)] : [],
  };
}

/** A message as a customer would get it, about a licence that does not exist. */
export function composeSample(
  sender: Sender,
  { to, template = "license_created" }: { to: string; template?: TemplateName },
): Promise<Composed> {
  const values = sampleValues(template, portalUrlOf(sender.settings, sender.scope.creatorId));
  return composeMail(sender, { template, to, values });
}
