import { createHash } from "node:crypto";
import escapeHtml from "escape-html";
import type { ReplyOf } from "../../catalog";
import { SECOND } from "../../shared/time";
import { type EddForm, itemIdOf, itemNameOf } from "./request";

/** `YYYY-MM-DD HH:MM:SS`, in UTC. */
export function dateTime(iso: string): string {
  return iso.slice(0, 19).replace("T", " ");
}

/** A map of text as PHP's `serialize` writes it: lengths are in bytes, and nothing is escaped. */
export function serialized(map: Record<string, string>): string {
  const pairs = Object.entries(map);
  const texts = pairs.flat().map((text) => `s:${Buffer.byteLength(text)}:"${text}";`);
  return `a:${pairs.length}:{${texts.join("")}}`;
}

export type EddLicenseResult = ReplyOf<"eddActivate">;
type Words = Partial<Record<EddLicenseResult["problems"][number], string>>;

/** EDD's word for the first of `words` that is a problem. Each action has an order of its own. */
function firstOf({ problems }: EddLicenseResult, words: Words): string | undefined {
  return Object.entries(words).find(([name]) => problems.some((problem) => problem === name))?.[1];
}

function wrongItem(form: EddForm): string {
  return itemIdOf(form) ? "invalid_item_id" : "item_name_mismatch";
}

function common({ itemName, license }: EddLicenseResult, form: EddForm): object {
  return {
    item_id: itemIdOf(form) ?? false,
    item_name: itemNameOf(form) ?? itemName ?? "",
    checksum: createHash("md5")
      .update(JSON.stringify([...form]))
      .digest("hex"),
    ...(license && {
      expires: license.expiresAt ? dateTime(license.expiresAt) : "lifetime",
      payment_id: license.orderId,
      customer_name: license.name ?? "",
      customer_email: license.email ?? "",
      price_id: license.priceId ?? false,
    }),
  };
}

function seats({ license }: EddLicenseResult): object {
  if (!license) return {};
  const { activationLimit: limit, activationCount: count } = license;
  return {
    license_limit: limit ?? 0,
    site_count: count,
    activations_left: limit === null ? "unlimited" : Math.max(limit - count, 0),
  };
}

export function activationReply(answer: EddLicenseResult, form: EddForm): object {
  const error = firstOf(answer, {
    unknown_key: "missing",
    no_site: "missing_url",
    disabled: "disabled",
    limit_reached: "no_activations_left",
    expired: "expired",
    wrong_item: wrongItem(form),
  });
  return {
    success: !error,
    license: error ? "invalid" : "valid",
    error,
    ...common(answer, form),
    ...seats(answer),
    ...(error === "no_activations_left" && { max_sites: answer.license?.activationCount }),
    ...(answer.isFree && { is_local: true }),
  };
}

export function checkReply(answer: EddLicenseResult, form: EddForm): object {
  const isInUse = answer.license?.activationCount || answer.license?.devSiteCount;
  const problem = firstOf(answer, {
    unknown_key: "invalid",
    wrong_item: wrongItem(form),
    expired: "expired",
    disabled: "disabled",
    not_activated: isInUse ? "site_inactive" : "inactive",
  });
  return {
    // EDD's SDK ignores a check that is no success, and would go on showing a disabled key as valid.
    success: problem !== "invalid",
    license: problem ?? "valid",
    ...common(answer, form),
    ...seats(answer),
  };
}

export function deactivationReply(answer: EddLicenseResult, form: EddForm): object {
  const success = answer.problems.length === 0;
  const expiresAt = answer.license?.expiresAt;
  return {
    success,
    license: success ? "deactivated" : "failed",
    ...common(answer, form),
    ...(expiresAt && { expires: Math.floor(Date.parse(expiresAt) / SECOND) }),
  };
}

export type EddVersionsResult = ReplyOf<"eddVersions">;
type Item = EddVersionsResult["items"][number];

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

function messageOf({ problem, itemName }: Item, form: EddForm): string | undefined {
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

export function versionReply(item: Item, form: EddForm): object {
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
