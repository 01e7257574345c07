import escapeHtml from "escape-html";
import type { ReplyOf } from "../../catalog";
import { dateTime, serialized } from "./php";
import { type Form, itemNameOf } from "./request";

export type Versions = ReplyOf<"eddVersions">;
type Item = Versions["items"][number];

const NO_OFFER = {
  new_version: "",
  stable_version: "",
  sections: "",
  license_check: "",
  homepage: "",
  package: "",
  icons: [],
  banners: [],
};

function messageOf({ problem, itemName }: Item, form: Form): string | undefined {
  if (problem === "no_item") return "No item provided";
  if (problem === "no_key") return "No license key has been provided.";
  if (problem === null) return undefined;
  return `License key is not valid for ${itemName ?? itemNameOf(form) ?? ""}`;
}

function html(text: string | null): string {
  return escapeHtml(text ?? "").replace(/\r?\n/g, "<br>\n");
}

/** PHP's `version_compare` puts `v2.0` below `1.0`. */
function bare(version: string | null): string {
  return version?.replace(/^v/i, "") ?? "";
}

export function versionReply(item: Item, form: Form): object {
  const { offer } = item;
  const msg = messageOf(item, form);
  if (!offer) return { ...NO_OFFER, msg };
  return {
    new_version: offer.runsThere ? bare(offer.version) : (form.get("version") ?? ""),
    stable_version: bare(offer.stableVersion),
    name: offer.name,
    slug: form.get("slug") ?? offer.slug,
    url: offer.homepageUrl ?? "",
    homepage: offer.homepageUrl ?? "",
    last_updated: dateTime(offer.updatedAt),
    package: offer.packageUrl ?? "",
    download_link: offer.packageUrl ?? "",
    sections: serialized({
      description: html(offer.description),
      changelog: html(offer.changelog),
    }),
    banners: serialized({}),
    icons: serialized({}),
    tested: offer.testedWp ?? undefined,
    requires: offer.requiresWp ?? undefined,
    requires_php: offer.requiresPhp ?? undefined,
    msg,
  };
}
