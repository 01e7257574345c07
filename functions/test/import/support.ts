import { asOperator } from "../support/outcomes";

/** Imports a file, given as text or as bytes, into the shop's product. */
export function importFile(keyward, { productId }, csv, more = {}) {
  const file = typeof csv === "string" ? { csv } : { csvBase64: csv.toString("base64") };
  return keyward.call("importLicenses", { productId, ...file, ...more }, asOperator);
}
