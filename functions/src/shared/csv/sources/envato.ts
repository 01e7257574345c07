import type { Source } from "./source";

/** The field names of a sale in its API. */
export const envato: Source = {
  label: "Envato",
  marks: "code soldat supportamount supporteduntil",
  titles: { key: "licensekey purchasecode code", variant: "license", created: "soldat" },
  // Support ends, and the licence does not.
  harmless: "supporteduntil",
};
