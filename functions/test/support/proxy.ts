import { text } from "node:stream/consumers";
import { listen } from "../../local/listen";

const FAULTS = {
  429: [429, { success: false, code: "rate_limit_exceeded" }, { "retry-after": "120" }],
  500: [500, { success: false, code: "internal_error" }],
  503: [503, { success: false, code: "service_unavailable" }, { "retry-after": "5" }],
  "captive portal": [200, "<html>Sign in to the Wi-Fi</html>"],
  "proxy's 404": [404, { code: "not_found" }],
  forgery: [
    200,
    { success: true, valid: true, activated: true, alreadyActivated: true, token: "e30.e30.AA" },
  ],
};

const atRest = () => ({ requests: 0, fault: undefined, repliesToLose: 0, rewrite: (body) => body });

/**
 * Stands between a client and the server. Set `fault` to one of the above, "reset" or "replay".
 * `repliesToLose` lets that many requests reach the server, and drops what it answers.
 */
export function useProxy(keyward) {
  const proxy = { url: "", ...atRest() };
  let listener, lastReply;

  async function answer(request) {
    const sent = await text(request);
    if (proxy.fault) return proxy.fault === "replay" ? lastReply : FAULTS[proxy.fault];
    const headers = { "content-type": request.headers["content-type"] ?? "" };
    if ("idempotency-key" in request.headers)
      headers["idempotency-key"] = request.headers["idempotency-key"];
    const { status, body } = await keyward.send(request.method, request.url, sent || undefined, {
      headers,
    });
    return (lastReply = [status, proxy.rewrite(body)]);
  }

  beforeAll(async () => {
    listener = await listen(0, async (request, response) => {
      proxy.requests += 1;
      if (proxy.fault === "reset") return request.socket.destroy();
      const [status, body, headers] = await answer(request);
      if (proxy.repliesToLose > 0) {
        proxy.repliesToLose -= 1;
        return request.socket.destroy();
      }
      response
        .writeHead(status, headers)
        .end(typeof body === "string" ? body : JSON.stringify(body));
    });
    proxy.url = listener.url;
  });
  beforeEach(() => void Object.assign(proxy, atRest()));
  afterAll(() => listener.close());
  return proxy;
}
