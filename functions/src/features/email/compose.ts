import type { Scope } from "../../core/auth/scope";
import { portalUrlOf } from "../../core/deployment";
import type { TemplateName } from "../../core/records/mail";
import type { Creator, Deployment } from "../../core/records/settings";
import { DAY, isoDate } from "../../core/time";
import { type MergeValues, render, type Rendered } from "./render";
import { templateOf } from "./templates";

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

export function composeMail(
  { settings, scope, creator }: Sender,
  { template, to, values }: { template: TemplateName; to: string; values: MergeValues },
): Promise<Composed> {
  const shared = { customer_email: to, portal_url: portalUrlOf(settings, scope.creatorId) };
  return Promise.resolve({
    ...render(templateOf(creator, template), { ...shared, ...values }),
    to,
    fromName: creator.fromName ?? values.product_name ?? "",
    replyTo: creator.replyTo,
    attachments: [],
  });
}

/** A message as a customer would get it, about a licence that does not exist. */
export function composeSample(
  sender: Sender,
  { to, template = "license_created" }: { to: string; template?: TemplateName },
): Promise<Composed> {
  const values = {
    customer_name: "Sample Customer",
    product_name: "Sample Product",
    variant_name: "Business",
    license_key: "ABCD-EFGH-JKMN-PQRS",
    activation_limit: "5",
    expires_at: isoDate(Date.now() + 7 * DAY),
  };
  return composeMail(sender, { template, to, values });
}
