import { randomInt } from "node:crypto";
import { Agent, request } from "node:http";

export const ADMIN_SECRET = "test-admin-secret-0123456789abcdef";
export const MASTER_KEY = "test-master-key-0123456789abcdefgh";

/** A documentation address that no other request has used, and so a fresh rate bucket. */
export function freshAddress() {
  const group = () => randomInt(0x10000).toString(16);
  return `2001:db8:${group()}:${group()}::1`;
}

// This uses node:http, as `fetch` costs several times as much for each request.
const agent = new Agent({ keepAlive: true });
const decoder = new TextDecoder();

/** Sends a request, and resolves to its response and the whole body. */
function exchange(sent, body) {
  return new Promise((resolve, reject) => {
    sent.on("error", reject).on("response", (response) => {
      const chunks = [];
      response.on("error", reject).on("data", (chunk) => chunks.push(chunk));
      response.on("end", () => resolve([response, Buffer.concat(chunks)]));
    });
    if (body !== undefined) sent.setHeader("content-length", Buffer.byteLength(body));
    sent.end(body);
  });
}

function headersOf({ rawHeaders }) {
  const headers = new Headers();
  for (let n = 0; n < rawHeaders.length; n += 2) headers.append(rawHeaders[n], rawHeaders[n + 1]);
  return headers;
}

/**
 * Real HTTP to a running server. Requests take `{ auth, address, headers }`: `auth` is sent as a
 * bearer credential, and `address` as the proxy's X-Forwarded-For.
 */
export class Client {
  url = "";

  async send(method, path, body?, { auth, address = freshAddress(), headers = {} } = {} as never) {
    const isRaw = body === undefined || typeof body === "string" || ArrayBuffer.isView(body);
    const sent = request(this.url + path, {
      method,
      agent,
      headers: {
        accept: "*/*",
        "content-type": "application/json",
        "x-forwarded-for": address,
        ...(auth && { authorization: `Bearer ${auth}` }),
        ...headers,
      },
    });
    const [response, bytes] = await exchange(sent, isRaw ? body : JSON.stringify(body));
    const text = decoder.decode(bytes);
    const isJson = response.headers["content-type"]?.includes("json");
    let parsedHeaders;
    return {
      status: response.statusCode,
      get headers() {
        return (parsedHeaders ??= headersOf(response));
      },
      body: isJson && text ? JSON.parse(text) : text,
    };
  }

  /** An operation through its own function. */
  call(operation, input = {}, options?) {
    return this.send("POST", `/${operation}`, input, options);
  }

  /** A REST route, as in `rest("GET /admin/products", undefined, { auth })`. */
  rest(route, body?, options?) {
    const [method, path] = route.split(" ");
    return this.send(method, `/wp-json/wplf/v1${path}`, body, options);
  }

  /** An operation that must succeed, by default as the operator. Returns the reply's body. */
  async ok(operation, input = {}, options = { auth: ADMIN_SECRET } as never) {
    const { status, body } = await this.call(operation, input, options);
    if (status !== 200) throw new Error(`${operation} gave ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  /** As `ok`, for a call that only sets a test up. A server in this process takes a shorter way. */
  arrange(operation, input = {}) {
    return this.ok(operation, input);
  }
}
