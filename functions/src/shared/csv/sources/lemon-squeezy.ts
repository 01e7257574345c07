import type { Source } from "./source";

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
