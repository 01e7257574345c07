import { freshAddress } from "../support/client";

export const STORE_ID = 4021;
export const PRODUCT_ID = 88310;

/** Does to `fetch` what docs/guides/move-in/lemon-squeezy.md tells a seller to. Their host is never reached. */
export function useSwappedOrigin(baseOf) {
  const realFetch = globalThis.fetch;
  beforeAll(() => {
    globalThis.fetch = (input, init) => {
      const url = String(input).replace("https://api.lemonsqueezy.com", baseOf);
      if (url === String(input)) return realFetch(input, init);
      const headers = new Headers(init.headers);
      headers.set("x-forwarded-for", freshAddress());
      return realFetch(url, { ...init, headers });
    };
  });
  afterAll(() => void (globalThis.fetch = realFetch));
}
