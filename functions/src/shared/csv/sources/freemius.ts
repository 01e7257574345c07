import type { Source } from "./source";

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
