import type { RowStatus } from "../words";
import type { Column } from "../columns";

/** How one system writes its licences. Titles are as `plain` leaves them, with spaces between. */
export interface Source {
  label: string;
  /** A header with three of these titles is this source's. */
  marks?: string;
  /** Tried before the titles that any file may use. */
  titles?: Partial<Record<Column, string>>;
  /** Titles that only look as if they mattered. They are not read, and cause no warning. */
  harmless?: string;
  /** What to tell the seller of a title that cannot be carried over. */
  cautions?: Record<string, string>;
  /** The label of a last row that sums up the others. */
  footer?: string;

  /** Its own words for a status. */
  statuses?: Record<string, RowStatus>;
  /** Statuses that mean, in a row with no order or customer, that the key was never sold. */
  stock?: string;
  blankLimit?: "unlimited";
  /** Finds a variant's name in its cell. */
  variantName?: RegExp;
  /** Where Keyward keeps this system's numbers. */
  variantId?: "eddPriceId" | "lemonSqueezyVariantId";
  productId?: "lemonSqueezyProductId";
}
