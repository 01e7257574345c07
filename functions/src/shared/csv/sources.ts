// The other systems whose exports an import recognises, and how each writes its licences. To add
// one, describe it here and list it in `ALL`.
import type { RowStatus } from "./cell-values";
import { type Column, normalizeTitle, wordsOf } from "./columns";

/**
 * How one system writes its licences. A list is written with spaces between its items, and titles
 * are as `normalizeTitle` leaves them.
 */
export interface Source {
  label: string;
  /** Titles that identify it. A header with three of them is this source's. */
  identifyingTitles?: string;
  /** Its own titles for each column, which are tried before the common ones. */
  titles?: Partial<Record<Column, string>>;
  /** Titles that only look as if they mattered. They are not read, and cause no warning. */
  ignoredTitles?: string;
  /** What to tell the seller of a title that cannot be carried over. */
  cautions?: Record<string, string>;
  /** The label of a last row that sums up the others. */
  footer?: string;

  /** Its own words for a status. */
  statuses?: Record<string, RowStatus>;
  /** Statuses that mean, in a row with no order or customer, that the key was never sold. */
  stock?: string;
  /** What a blank activation limit means. Left out, the variant decides. */
  blankLimit?: "unlimited";
  /** Finds a variant's name in its cell. */
  variantName?: RegExp;
  /** The field of a variant's `externalIds` that holds this system's id. */
  variantId?: "eddPriceId" | "lemonSqueezyVariantId";
  /** The field of a product's `externalIds` that holds this system's id. */
  productId?: "lemonSqueezyProductId";
}

/** The export of the Software Licensing extension. */
const edd: Source = {
  label: "Easy Digital Downloads",
  identifyingTitles: "licenseid licensestatus priceid activatedurls",
  titles: {
    sites: "activatedurls",
    variantId: "priceid",
    licenseId: "licenseid",
    customerId: "customerid",
  },
  variantId: "eddPriceId",
};

/** The field names of a sale in its API. */
const envato: Source = {
  label: "Envato",
  identifyingTitles: "code soldat supportamount supporteduntil",
  titles: { key: "licensekey purchasecode code", variant: "license", created: "soldat" },
  // Support ends, and the licence does not.
  ignoredTitles: "supporteduntil",
};

/** The field names of a licence in its API. */
const freemius: Source = {
  label: "Freemius",
  identifyingTitles:
    "pluginid pricingid quota activatedlocal isfreelocalhost isblockfeatures iscancelled",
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
const gumroad: Source = {
  label: "Gumroad",
  identifyingTitles:
    "purchaseid itemname purchaseemail gifteeemail licensekeyenabled fullyrefunded",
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
  ignoredTitles: "state refunded partialrefund",
  footer: "Totals",
  variantName: /^\((.+)\)$/,
};

/** The attributes of a licence in its API. */
const keygen: Source = {
  label: "Keygen",
  identifyingTitles: "uses suspended floating maxmachines maxuses",
  titles: { disabled: "suspended" },
  // The name is the licence's own label, not a customer's.
  ignoredTitles: "name",
  blankLimit: "unlimited",
};

/** The attributes of a licence key in its API. */
const lemonSqueezy: Source = {
  label: "Lemon Squeezy",
  identifyingTitles: "storeid orderitemid keyshort instancescount statusformatted",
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
  ignoredTitles: "statusformatted",
  blankLimit: "unlimited",
  variantId: "lemonSqueezyVariantId",
  productId: "lemonSqueezyProductId",
};

const lmfwc: Source = {
  label: "License Manager for WooCommerce",
  identifyingTitles: "orderid validfor timesactivated timesactivatedmax",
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

const paddle: Source = {
  label: "Paddle Classic",
  identifyingTitles: "licensecode datesent paddleissuedlicense paddlelicenseid",
  titles: {
    created: "datesent",
    productId: "productid",
    licenseId: "paddlelicenseid",
    orderId: "orderid",
  },
};

/** The columns of its table of API resources. */
const wcApiManager: Source = {
  label: "WooCommerce API Manager",
  identifyingTitles:
    "apiresourceid activationspurchasedtotal accessexpires accessgranted productorderapikey",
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
  // The total includes both of these.
  ignoredTitles: "activationspurchased itemqty",
  cautions: {
    masterapikey:
      "Master keys are not imported. A customer who entered one needs the key of their order instead.",
  },
  statuses: { 1: "active", 0: "expired" },
};

const MATCHES_NEEDED = 3;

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

/** Detects the system that wrote a header: the one with the most of its identifying titles. */
export function detectSource(titles: string[]): SourceName {
  const names = new Set(titles.map(normalizeTitle));
  const matchesOf = (name: SourceName): number =>
    wordsOf(SOURCES[name].identifyingTitles).filter((title) => names.has(title)).length;
  const [best = "generic"] = SOURCE_NAMES.filter((name) => matchesOf(name) >= MATCHES_NEEDED).sort(
    (a, b) => matchesOf(b) - matchesOf(a),
  );
  return best;
}
