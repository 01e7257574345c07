// Matches a product and its variants at Lemon Squeezy to Keyward's.
import type { ReplyOf } from "../../../src/catalog";
import type { ApiClient } from "../../api";
import type { ListingRow } from "./client";
import type { SoldKey } from "./keys";

type Product = ReplyOf<"getProduct">["product"];

/**
 * Picks the Lemon Squeezy product to import: the one that `value` names, or that an earlier run
 * chose, or the account's only one.
 */
export function pickProduct(
  theirs: ListingRow<"products">[],
  { slug, externalIds }: Product,
  value: string | undefined,
): ListingRow<"products"> {
  const earlier = externalIds.lemonSqueezyProductId;
  const wanted = value?.toLowerCase() ?? earlier?.toString();
  const [picked, another] = theirs.filter(
    ({ id, name }) => wanted === undefined || [String(id), name.toLowerCase()].includes(wanted),
  );
  if (!picked || another) {
    const choices = theirs.map(({ id, name }) => `\n  ${id}  ${JSON.stringify(name)}`).join("");
    throw new Error(
      `Say which Lemon Squeezy product ${slug} is, with --product-value <id>. This API key sees:${choices || " none."}`,
    );
  }
  if (earlier !== null && earlier !== picked.id) {
    throw new Error(
      `${slug} already stands for Lemon Squeezy's product ${earlier}, and its apps check that id. Import ${picked.id} into a product of its own.`,
    );
  }
  return picked;
}

type Variant = ReplyOf<"listVariants">["variants"][number];

/** A variant at Lemon Squeezy that none of Keyward's is linked to yet. */
export interface UnlinkedVariant {
  oldId: number;
  name: string;
  /**
   * Keyward's variant of the same name, which is given the id. Without one, a variant is created.
   */
  existing: Variant | undefined;
  terms: Partial<Pick<Variant, "activationLimit" | "interval">>;
}

function termsOf(old: ListingRow<"variants"> | undefined): UnlinkedVariant["terms"] {
  if (!old) return {};
  const interval = (["month", "year"] as const).find(
    (unit) => old.is_subscription && old.interval === unit && old.interval_count === 1,
  );
  const limit = old.is_license_limit_unlimited ? null : old.license_activation_limit;
  return { activationLimit: limit === null ? null : limit || undefined, interval };
}

/**
 * Lists the variants that need a link: those that a key has, even if they were deleted since, and
 * those that are on sale with keys.
 */
export function unlinkedVariantsOf(
  ours: Variant[],
  theirs: ListingRow<"variants">[],
  keys: SoldKey[],
): UnlinkedVariant[] {
  const sold = new Map(
    keys.flatMap(({ variant }) => (variant ? [[variant.id, variant.name] as const] : [])),
  );
  const listed = theirs.filter(
    ({ id, status, has_license_keys }) =>
      sold.has(id) || (has_license_keys && status === "published"),
  );
  // Deleted ones come last, so that none takes the name of the variant that replaced it.
  const names = new Map(listed.map(({ id, name }) => [id, name]));
  for (const [id, name] of sold) if (!names.has(id)) names.set(id, name);

  const linked = ours.filter(({ externalIds }) => externalIds.lemonSqueezyVariantId !== null);
  for (const { externalIds } of linked) names.delete(externalIds.lemonSqueezyVariantId ?? NaN);
  const taken = new Set(linked.map(({ name }) => name.toLowerCase()));

  return [...names].map(([oldId, oldName]) => {
    const plain = oldName.trim().slice(0, 80).toWellFormed() || "Default";
    const name = taken.has(plain.toLowerCase()) ? `${plain} (${oldId})` : plain;
    taken.add(name.toLowerCase());
    return {
      oldId,
      name,
      existing: ours.find((variant) => variant.name.toLowerCase() === name.toLowerCase()),
      terms: termsOf(theirs.find(({ id }) => id === oldId)),
    };
  });
}

/** Links the variant of the same name, or creates one. */
export async function saveVariant(
  api: ApiClient,
  productId: number,
  variant: UnlinkedVariant,
): Promise<void> {
  const { oldId, name, existing, terms } = variant;
  const externalIds = { ...existing?.externalIds, lemonSqueezyVariantId: oldId };
  if (existing) await api.call("updateVariant", { productId, variant: existing.id, externalIds });
  else await api.call("createVariant", { productId, name, ...terms, externalIds });
}
