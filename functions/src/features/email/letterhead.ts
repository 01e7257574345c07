import escapeHtml from "escape-html";
import { shownSize } from "../../shared/logo-image";
import { paletteOf } from "../../shared/palette";
import type { Logo } from "../settings/brand/logo";
import { insertAtEnd, insertAtStart, PAPER, type Rendered } from "./render";

/** It has no words of its own, so it suits a template in any language. */
export interface Letterhead {
  name: string | null;
  /** An email address, or a web page. */
  contact: string | null;
  color: string | null;
  logo?: Logo;
}

export const LOGO_CID = "logo@keyward";

const RULE = "#e4e4ea";

export function linkStyleOf(color: string | null): string {
  return color ? ` style="color:${paletteOf(color, "light").text}"` : "";
}

function header({ name, color, logo }: Letterhead): string {
  if (!name && !color && !logo) return "";
  const size = logo && shownSize(logo);
  // Outlook sizes an image by its attributes alone.
  const image =
    size &&
    `<img src="cid:${LOGO_CID}" alt="" width="${size.width}" height="${size.height}" style="vertical-align:middle;margin-right:12px">`;
  const title = name && `<b style="font-size:18px;vertical-align:middle">${escapeHtml(name)}</b>`;
  const style = `${PAPER};padding:16px;border-bottom:3px solid ${color ?? RULE}`;
  return `<div style="${style}">${image ?? ""}${title ?? ""}</div>`;
}

function linkTo(contact: string, color: string | null): string {
  const href = /^https?:\/\//i.test(contact)
    ? contact
    : `mailto:${contact.split("@").map(encodeURIComponent).join("@")}`;
  return `<a href="${escapeHtml(href)}"${linkStyleOf(color)}>${escapeHtml(contact)}</a>`;
}

function footer({ name, contact, color }: Letterhead): string {
  const parts = [name && escapeHtml(name), contact && linkTo(contact, color)].filter(Boolean);
  const style = `${PAPER};font-size:14px;padding:16px;border-top:1px solid ${RULE}`;
  return parts.length > 0 ? `<div style="${style}">${parts.join(" · ")}</div>` : "";
}

/** An empty letterhead leaves the message as it is. */
export function onLetterhead(message: Rendered, letterhead: Letterhead): Rendered {
  const signature = [letterhead.name, letterhead.contact].filter(Boolean).join("\n");
  return {
    subject: message.subject,
    text: signature ? `${message.text}\n\n-- \n${signature}` : message.text,
    html: insertAtEnd(insertAtStart(message.html, header(letterhead)), footer(letterhead)),
  };
}
