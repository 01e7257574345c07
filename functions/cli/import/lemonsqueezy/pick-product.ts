import type { ReplyOf } from "../../../src/catalog";
import type { Row } from "./listings";

type Product = ReplyOf<"getProduct">["product"];

/** The one that `value` names, or that an earlier run chose, or the account's only one. */
export function pickProduct(
  theirs: Row<"products">[],
  { slug, externalIds }: Product,
  value: string | undefined,
): Row<"products"> {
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
