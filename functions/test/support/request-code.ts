import { createHash } from "node:crypto";

/** Wraps any text as a request code, with a checksum that is right. */
export function codeAround(text) {
  const body = Buffer.from(text).toString("base64url");
  return `KWR1.${body}.${createHash("sha256").update(body).digest("hex").slice(0, 8)}`;
}

/** What a machine with no network would show. */
export const requestCodeFor = (shop, fields = {}) =>
  codeAround(
    JSON.stringify({
      product: shop.product.slug,
      fingerprint: "lathe",
      hostname: null,
      keyIds: [],
      ...fields,
    }),
  );
