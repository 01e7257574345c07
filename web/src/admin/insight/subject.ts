import type { Product } from "../use-products";

/** What every card of the page is about. */
export interface Subject {
  products: Product[];
  /** Undefined for all of them. */
  productId: number | undefined;
}
