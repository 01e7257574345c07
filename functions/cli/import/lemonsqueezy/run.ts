import { singlePartOf, type SplitFile, splitIntoParts } from "../../../src/shared/csv/parts";
import { count, describeTotals } from "../../../src/shared/csv/phrases";
import { ApiClient } from "../../api";
import { StatusLine } from "../../terminal";
import { checkThenImport, type ImportFlags } from "../run";
import { LemonSqueezy, type ListingRow, readAccount } from "./client";
import { fetchSoldKeys, rowOf, type SoldKey, warningsOf } from "./keys";
import { pickProduct, saveVariant, type UnlinkedVariant, unlinkedVariantsOf } from "./products";

/** Presents the keys as a file's parts, so that they are imported as a CSV file is. */
function splitFileOf(keys: SoldKey[]): SplitFile {
  const source = "lemonsqueezy";
  const parts = splitIntoParts(singlePartOf(keys.map(rowOf), { source }));
  return {
    parts,
    source,
    columns: {},
    titles: [],
    ignoredColumns: [],
    warnings: warningsOf(keys),
  };
}

function describePlan(
  old: ListingRow<"products">,
  slug: string,
  unlinked: UnlinkedVariant[],
): string {
  return [
    `${slug} will answer as product ${old.id} of store ${old.store_id}, ${JSON.stringify(old.name)}.`,
    "Anyone with one of its keys can then read that customer's name and email address.",
    ...unlinked.map(
      ({ oldId, name, existing }) =>
        `Variant ${oldId} will be ${existing ? "your" : "a new"} variant ${JSON.stringify(name)}.`,
    ),
    "",
  ].join("\n");
}

/**
 * Imports one product's keys. It keeps no state: each run reads everything, and stores what Keyward
 * lacks.
 */
export async function importFromLemonSqueezy(options: ImportFlags): Promise<void> {
  const status = new StatusLine();
  const lemon = new LemonSqueezy(readAccount(), status);
  const api = new ApiClient();
  const { product } = await api.call("getProduct", { productId: options.product });
  const old = pickProduct(await lemon.list("products"), product, options.productValue);
  const keys = await fetchSoldKeys(lemon, old);
  const oldVariants = await lemon.list("variants", { product_id: old.id });
  const unlinked = unlinkedVariantsOf(product.variants, oldVariants, keys);
  status.print(describePlan(old, product.slug, unlinked));

  const externalIds = {
    ...product.externalIds,
    lemonSqueezyStoreId: old.store_id,
    lemonSqueezyProductId: old.id,
  };
  const { dryRun, acceptWarnings } = options;
  const results = await checkThenImport(
    splitFileOf(keys),
    { product: product.slug, repair: true, dryRun, acceptWarnings },
    {
      variants: Object.fromEntries(
        unlinked.map((each) => [each.oldId, each.existing?.name ?? null]),
      ),
      async save() {
        await api.call("updateProduct", { productId: product.id, externalIds });
        for (const variant of unlinked) await saveVariant(api, product.id, variant);
      },
    },
  );
  console.log(describeTotals(results, dryRun ? "planned" : "done"));
  if (results.errors.length > 0) {
    const failed = `${count(results.errors.length, "key")} ${dryRun ? "would fail" : "failed"}`;
    throw new Error(`${failed}. A row's number is its key's id at Lemon Squeezy.`);
  }
}
