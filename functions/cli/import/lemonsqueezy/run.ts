import { singlePartOf, type SplitFile, splitIntoParts } from "../../../src/shared/csv/parts";
import { count, describeTotals } from "../../../src/shared/csv/phrases";
import { Api } from "../../api";
import { StatusLine } from "../../status-line";
import { checkThenImport, type Options } from "../run";
import { findAccount, LemonSqueezy } from "./client";
import type { Row } from "./listings";
import { pickProduct } from "./pick-product";
import { readKeys, type SoldKey } from "./read-keys";
import { rowOf, warningsAbout } from "./rows";
import { type Newcomer, newcomersOf, saveVariant } from "./variants";

function asFile(keys: SoldKey[]): SplitFile {
  const source = "lemonsqueezy";
  const parts = splitIntoParts(singlePartOf(keys.map(rowOf), { source }));
  return {
    parts,
    source,
    columns: {},
    titles: [],
    ignoredColumns: [],
    warnings: warningsAbout(keys),
  };
}

function describePlan(old: Row<"products">, slug: string, newcomers: Newcomer[]): string {
  return [
    `${slug} will answer as product ${old.id} of store ${old.store_id}, ${JSON.stringify(old.name)}.`,
    "Anyone with one of its keys can then read that customer's name and email address.",
    ...newcomers.map(
      ({ oldId, name, namesake }) =>
        `Variant ${oldId} will be ${namesake ? "your" : "a new"} variant ${JSON.stringify(name)}.`,
    ),
    "",
  ].join("\n");
}

/** Keeps nothing between runs: each reads everything, and stores what Keyward lacks. */
export async function importFromLemonSqueezy(options: Options): Promise<void> {
  const status = new StatusLine();
  const lemon = new LemonSqueezy(findAccount(), status);
  const api = new Api();
  const { product } = await api.call("getProduct", { productId: options.product });
  const old = pickProduct(await lemon.list("products"), product, options.productValue);
  const keys = await readKeys(lemon, old);
  const oldVariants = await lemon.list("variants", { product_id: old.id });
  const newcomers = newcomersOf(product.variants, oldVariants, keys);
  status.say(describePlan(old, product.slug, newcomers));

  const externalIds = {
    ...product.externalIds,
    lemonSqueezyStoreId: old.store_id,
    lemonSqueezyProductId: old.id,
  };
  const { dryRun, acceptWarnings } = options;
  const tally = await checkThenImport(
    asFile(keys),
    { product: product.slug, repair: true, dryRun, acceptWarnings },
    {
      variants: Object.fromEntries(
        newcomers.map((each) => [each.oldId, each.namesake?.name ?? null]),
      ),
      async save() {
        await api.call("updateProduct", { productId: product.id, externalIds });
        for (const newcomer of newcomers) await saveVariant(api, product.id, newcomer);
      },
    },
  );
  console.log(describeTotals(tally, dryRun ? "planned" : "done"));
  if (tally.errors.length > 0) {
    const failed = `${count(tally.errors.length, "key")} ${dryRun ? "would fail" : "failed"}`;
    throw new Error(`${failed}. A row's number is its key's id at Lemon Squeezy.`);
  }
}
