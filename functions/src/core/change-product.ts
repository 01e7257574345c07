import type { Scope } from "./auth/scope";
import type { Change } from "./db/change";
import { inSharedTurn } from "./db/mutex";
import type { Product } from "./records/product";

/** Changes a product, its variants or its releases, in the product's turn. */
export async function changeProduct<T>(
  scope: Scope,
  ref: number | string,
  body: (change: Change, product: Product) => T | Promise<T>,
): Promise<T> {
  const { id } = await scope.product(ref);
  return inSharedTurn(`product ${id}`, () =>
    scope.change(async (change) => body(change, await scope.product(id, change.tx))),
  );
}
