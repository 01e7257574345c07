import type { RowStatus } from "./cell-values";
import { type Column, plain, wordsOf } from "./columns";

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

/** The export of the Software Licensing extension. */
export const edd: Source = {
  label: "Easy Digital Downloads",
  marks: "licenseid licensestatus priceid activatedurls",
  titles: {
    sites: "activatedurls",
    variantId: "priceid",
    licenseId: "licenseid",
    customerId: "customerid",
  },
  variantId: "eddPriceId",
};

/** The field names of a sale in its API. */
export const envato: Source = {
  label: "Envato",
  marks: "code soldat supportamount supporteduntil",
  titles: { key: "licensekey purchasecode code", variant: "license", created: "soldat" },
  // Support ends, and the licence does not.
  harmless: "supporteduntil",
};

/** The field names of a licence in its API. */
export const freemius: Source = {
  label: "Freemius",
  marks: "pluginid pricingid quota activatedlocal isfreelocalhost isblockfeatures iscancelled",
  titles: {
    key: "licensekey secretkey",
    limit: "quota",
    cancelled: "iscancelled",
    productId: "pluginid",
    variantId: "planid",
    licenseId: "id",
    customerId: "userid",
  },
  cautions: {
    isblockfeatures:
      "Whether a licence still works past its expiry is not read. It follows its variant's `expiryEnds`.",
  },
  blankLimit: "unlimited",
};

/** The sales export. */
export const gumroad: Source = {
  label: "Gumroad",
  marks: "purchaseid itemname purchaseemail gifteeemail licensekeyenabled fullyrefunded",
  titles: {
    email: "buyeremail",
    otherEmail: "purchaseemail",
    recipientEmail: "gifteeemail",
    product: "itemname",
    productId: "productid",
    variant: "variants",
    quantity: "quantity",
    expires: "subscriptionenddate",
    recurrence: "recurrence",
    enabled: "licensekeyenabled",
    disabled: "accessrevoked",
    // "Refunded?" is also set by a partial refund, which leaves the key working.
    refunded: "fullyrefunded refunded",
    disputed: "disputed",
    disputeWon: "disputewon",
    orderId: "ordernumber",
  },
  harmless: "state refunded partialrefund",
  footer: "Totals",
  variantName: /^\((.+)\)$/,
};

/** The attributes of a licence in its API. */
export const keygen: Source = {
  label: "Keygen",
  marks: "uses suspended floating maxmachines maxuses",
  titles: { disabled: "suspended" },
  // The name is the licence's own label, not a customer's.
  harmless: "name",
  blankLimit: "unlimited",
};

/** The attributes of a licence key in its API. */
export const lemonSqueezy: Source = {
  label: "Lemon Squeezy",
  marks: "storeid orderitemid keyshort instancescount statusformatted",
  titles: {
    name: "username",
    disabled: "disabled",
    test: "testmode",
    productId: "productid",
    variantId: "variantid",
    licenseId: "id",
    orderId: "orderid",
    orderItemId: "orderitemid",
    customerId: "customerid",
  },
  harmless: "statusformatted",
  blankLimit: "unlimited",
  variantId: "lemonSqueezyVariantId",
  productId: "lemonSqueezyProductId",
};

export const lmfwc: Source = {
  label: "License Manager for WooCommerce",
  marks: "orderid validfor timesactivated timesactivatedmax",
  titles: {
    validFor: "validfor",
    productId: "productid",
    licenseId: "id",
    orderId: "orderid",
    customerId: "userid",
  },
  // Its table holds numbers: sold, delivered, active, inactive and disabled.
  statuses: { 1: "active", 2: "active", 3: "active", 4: "active", 5: "suspended" },
  stock: "active inactive 3 4",
  blankLimit: "unlimited",
};

export const paddle: Source = {
  label: "Paddle Classic",
  marks: "licensecode datesent paddleissuedlicense paddlelicenseid",
  titles: {
    created: "datesent",
    productId: "productid",
    licenseId: "paddlelicenseid",
    orderId: "orderid",
  },
};

/** The columns of its table of API resources. */
export const wcApiManager: Source = {
  label: "WooCommerce API Manager",
  marks: "apiresourceid activationspurchasedtotal accessexpires accessgranted productorderapikey",
  titles: {
    key: "licensekey productorderapikey",
    status: "active",
    expires: "accessexpires",
    created: "accessgranted",
    limit: "activationspurchasedtotal activationspurchased",
    product: "producttitle",
    productId: "productid",
    variantId: "variationid",
    licenseId: "apiresourceid",
    orderId: "orderid",
    customerId: "userid",
  },
  // The total has both in it.
  harmless: "activationspurchased itemqty",
  cautions: {
    masterapikey:
      "Master keys are not imported. A customer who entered one needs the key of their order instead.",
  },
  statuses: { 1: "active", 0: "expired" },
};

const MARKS_NEEDED = 3;

const ALL = {
  generic: { label: "Any other file" },
  edd,
  envato,
  freemius,
  gumroad,
  keygen,
  lemonsqueezy: lemonSqueezy,
  lmfwc,
  paddle,
  "wc-api-manager": wcApiManager,
};

export type SourceName = keyof typeof ALL;
export const SOURCES: Record<SourceName, Source> = ALL;
export const SOURCE_NAMES = Object.keys(SOURCES) as SourceName[];

export function recognise(titles: string[]): SourceName {
  const names = new Set(titles.map(plain));
  const marksOf = (name: SourceName): number =>
    wordsOf(SOURCES[name].marks).filter((mark) => names.has(mark)).length;
  const [best = "generic"] = SOURCE_NAMES.filter((name) => marksOf(name) >= MARKS_NEEDED).sort(
    (a, b) => marksOf(b) - marksOf(a),
  );
  return best;
}
