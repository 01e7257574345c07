// Words the operations' results as EDD's replies, field for field.
import { createHash } from "node:crypto";
import escapeHtml from "escape-html";
import type { ReplyOf } from "../../catalog";
import { SECOND } from "../../shared/time";
import { type EddForm, itemIdOf, itemNameOf } from "./request";

/** `YYYY-MM-DD HH:MM:SS`, in UTC. */
function phpDateTime(iso: string): string {
  return iso.slice(0, 19).replace("T", " ");
}

/** A map of text as PHP's `serialize` writes it: lengths are in bytes, and nothing is escaped. */
function phpSerialize(map: Record<string, string>): string {
  const pairs = Object.entries(map);
  const texts = pairs.flat().map((text) => `s:${Buffer.byteLength(text)}:"${text}";`);
  return `a:${pairs.length}:{${texts.join("")}}`;
}

export type EddLicenseResult = ReplyOf<"eddActivate">;
/** EDD's code for each of our problems, in the order in which one action looks for them. */
type ProblemCodes = Partial<Record<EddLicenseResult["problems"][number], string>>;

/** The code of the first problem in `codes` that the result has. */
function firstProblemCode({ problems }: EddLicenseResult, codes: ProblemCodes): string | undefined {
  return Object.entries(codes).find(([name]) => problems.some((problem) => problem === name))?.[1];
}

function wrongItemCode(form: EddForm): string {
  return itemIdOf(form) ? "invalid_item_id" : "item_name_mismatch";
}

function commonFields({ itemName, license }: EddLicenseResult, form: EddForm): object {
  return {
    item_id: itemIdOf(form) ?? false,
    item_name: itemNameOf(form) ?? itemName ?? "",
    checksum: createHash("md5")
      .update(JSON.stringify([...form]))
      .digest("hex"),
    ...(license && {
      expires: license.expiresAt ? phpDateTime(license.expiresAt) : "lifetime",
      payment_id: license.orderId,
      customer_name: license.name ?? "",
      customer_email: license.email ?? "",
      price_id: license.priceId ?? false,
    }),
  };
}

function seatFields({ license }: EddLicenseResult): object {
  if (!license) return {};
  const { activationLimit: limit, activationCount: count } = license;
  return {
    license_limit: limit ?? 0,
    site_count: count,
    activations_left: limit === null ? "unlimited" : Math.max(limit - count, 0),
  };
}

export function activationReply(result: EddLicenseResult, form: EddForm): object {
  const error = firstProblemCode(result, {
    unknown_key: "missing",
    no_site: "missing_url",
    disabled: "disabled",
    limit_reached: "no_activations_left",
    expired: "expired",
    wrong_item: wrongItemCode(form),
  });
  return {
    success: !error,
    license: error ? "invalid" : "valid",
    error,
    ...commonFields(result, form),
    ...seatFields(result),
    ...(error === "no_activations_left" && { max_sites: result.license?.activationCount }),
    ...(result.isFree && { is_local: true }),
  };
}

export function checkReply(result: EddLicenseResult, form: EddForm): object {
  const isInUse = result.license?.activationCount || result.license?.devSiteCount;
  const problem = firstProblemCode(result, {
    unknown_key: "invalid",
    wrong_item: wrongItemCode(form),
    expired: "expired",
    disabled: "disabled",
    not_activated: isInUse ? "site_inactive" : "inactive",
  });
  return {
    // Any known key is a success. EDD's SDK ignores a check that is not, and would go on showing a
    // disabled key as valid.
    success: problem !== "invalid",
    license: problem ?? "valid",
    ...commonFields(result, form),
    ...seatFields(result),
  };
}

export function deactivationReply(result: EddLicenseResult, form: EddForm): object {
  const success = result.problems.length === 0;
  const expiresAt = result.license?.expiresAt;
  return {
    success,
    license: success ? "deactivated" : "failed",
    ...commonFields(result, form),
    ...(expiresAt && { expires: Math.floor(Date.parse(expiresAt) / SECOND) }),
  };
}

export type EddVersionsResult = ReplyOf<"eddVersions">;
type VersionItem = EddVersionsResult["items"][number];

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

function messageOf({ problem, itemName }: VersionItem, form: EddForm): string | undefined {
  if (problem === "no_item") return "No item provided";
  if (problem === "no_key") return "No license key has been provided.";
  if (problem === null) return undefined;
  return `License key is not valid for ${itemName ?? itemNameOf(form) ?? ""}`;
}

function textToHtml(text: string | null): string {
  return escapeHtml(text ?? "").replace(/\r?\n/g, "<br>\n");
}

/** Drops a version's leading `v`, as PHP's `version_compare` puts `v2.0` below `1.0`. */
function withoutV(version: string | null): string {
  return version?.replace(/^v/i, "") ?? "";
}

/** The reply to `get_version` for one product. */
export function versionReply(item: VersionItem, form: EddForm): object {
  const { offer } = item;
  const msg = messageOf(item, form);
  if (!offer) return { ...NO_OFFER, msg };
  return {
    // A site that cannot run the release is told that its own version is the newest.
    new_version: offer.runsThere ? withoutV(offer.version) : (form.get("version") ?? ""),
    stable_version: withoutV(offer.stableVersion),
    name: offer.name,
    slug: form.get("slug") ?? offer.slug,
    url: offer.homepageUrl ?? "",
    homepage: offer.homepageUrl ?? "",
    last_updated: phpDateTime(offer.updatedAt),
    package: offer.packageUrl ?? "",
    download_link: offer.packageUrl ?? "",
    sections: phpSerialize({
      description: textToHtml(offer.description),
      changelog: textToHtml(offer.changelog),
    }),
    banners: phpSerialize({}),
    icons: phpSerialize({}),
    tested: offer.testedWp ?? undefined,
    requires: offer.requiresWp ?? undefined,
    requires_php: offer.requiresPhp ?? undefined,
    msg,
  };
}
