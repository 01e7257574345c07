import type { Source } from "./source";

/** The attributes of a licence in its API. */
export const keygen: Source = {
  label: "Keygen",
  marks: "uses suspended floating maxmachines maxuses",
  titles: { disabled: "suspended" },
  // The name is the licence's own label, not a customer's.
  harmless: "name",
  blankLimit: "unlimited",
};
