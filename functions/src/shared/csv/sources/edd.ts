import type { Source } from "./source";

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
