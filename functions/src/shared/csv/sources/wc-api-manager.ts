import type { Source } from "./source";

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
