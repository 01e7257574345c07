// Every URL here is that of a listener which the test has opened on loopback.
import { execFileSync } from "node:child_process";
import dns from "node:dns/promises";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net, { type AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { post } from "../../src/core/outbox/webhooks/post";
import { withEnvironment } from "../rate-limit/support";

const opened = [];

async function open(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  opened.push({ server, sockets });
  const { port } = server.address() as AddressInfo;
  return { server, sockets, port, url: `http://127.0.0.1:${port}/` };
}

const answering = (status, headers = {}) =>
  open(http.createServer((_, response) => response.writeHead(status, headers).end("Private")));
const speaking = (reply) =>
  open(net.createServer((socket) => socket.once("data", () => reply(socket))));
const send = (url, timeoutMs = 10_000) => post(url, {}, "{}", timeoutMs);
const failure = (words) => ({ failure: expect.stringMatching(words) });
const closed = (socket) => socket.closed || new Promise((done) => socket.on("close", done));

beforeAll(() => void (process.env.KEYWARD_LOCAL = "true"));
afterEach(() => {
  for (const { server, sockets } of opened.splice(0)) {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
});

test.each(["127.0.0.1", "localhost"])("a local server posts to %s", async (host) => {
  let seen;
  const { port } = await open(
    http.createServer(async (request, response) => {
      seen = [request.method, request.url, request.headers["webhook-id"], await text(request)];
      response.writeHead(202).end("Private");
    }),
  );
  const sent = post(`http://${host}:${port}/in?a=1`, { "webhook-id": "m1" }, '"Zoë ✓"', 10_000);
  expect(await sent).toEqual({ status: 202 });
  expect(seen).toEqual(["POST", "/in?a=1", "m1", '"Zoë ✓"']);
});

test.each([
  ["https://127.0.0.1", /public internet/],
  ["https://2130706433", /public internet/],
  ["https://[::ffff:127.0.0.1]", /public internet/],
  ["https://localhost", /host name leads to a private/],
  ["http://127.0.0.1", /https:/],
  ["http://localhost", /https:/],
])("a deployment makes no connection to %s", async (origin, words) => {
  const { port, url, sockets } = await answering(200);
  await withEnvironment({ KEYWARD_LOCAL: undefined }, async () =>
    expect(await send(`${origin}:${port}/`)).toEqual(failure(words)),
  );
  // The listener counts this one, and would have counted an earlier one first.
  await send(url);
  expect(sockets).toHaveLength(1);
});

test("tries that wait on one name share a look-up, and a later try looks it up afresh", async () => {
  const url = `http://localhost:${(await answering(200)).port}/`;
  const lookup = jest.spyOn(dns, "lookup");
  const lookups = () => lookup.mock.calls.filter(([name]) => name === "localhost").length;
  expect(await Promise.all([url, url, url].map((one) => send(one)))).toEqual(
    Array(3).fill({ status: 200 }),
  );
  const together = lookups();
  await send(url);
  expect([together, lookups()]).toEqual([1, 2]);
  lookup.mockRestore();
});

test("credentials in the URL are not sent", async () => {
  const { port, sockets } = await answering(200);
  expect(await send(`http://ann:secret@127.0.0.1:${port}/`)).toEqual(failure(/password/));
  expect(sockets).toEqual([]);
});

test.each([301, 302, 307, 308])("a %i is not followed", async (status) => {
  const elsewhere = await answering(200);
  const { url } = await answering(status, { location: elsewhere.url });
  expect([await send(url), elsewhere.sockets]).toEqual([{ status }, []]);
});

test("neither the environment's proxy nor the shared agent is used", async () => {
  const [proxy, { url }] = [await answering(502), await answering(200)];
  const shared = jest.spyOn(http.globalAgent, "createConnection");
  const proxied = { HTTP_PROXY: proxy.url, http_proxy: proxy.url, NO_PROXY: "", no_proxy: "" };
  await withEnvironment(proxied, async () => expect(await send(url)).toEqual({ status: 200 }));
  expect([proxy.sockets, shared.mock.calls]).toEqual([[], []]);
  shared.mockRestore();
});

test.each([
  ["120", { retryAfter: "120" }],
  ["Fri, 18 Dec 2026 12:00:00 GMT", { retryAfter: "Fri, 18 Dec 2026 12:00:00 GMT" }],
  ["9".repeat(41), {}],
])("Retry-After: %s", async (value, kept) => {
  const { url } = await answering(429, { "retry-after": value });
  expect(await send(url)).toEqual({ status: 429, ...kept });
});

test("a reply that never ends is cut off after its headers", async () => {
  const { url, sockets } = await open(http.createServer((_, response) => response.write("More")));
  expect(await send(url)).toEqual({ status: 200 });
  await closed(sockets[0]);
});

test("a server that drips its headers runs out of time", async () => {
  const { url } = await speaking((socket) => {
    socket.write("HTTP/1.1 200 OK\r\nx-slow: ");
    const drip = setInterval(() => socket.write("a"), 20);
    socket.on("close", () => clearInterval(drip));
  });
  expect(await send(url, 200)).toEqual(failure(/in time/));
});

test.each([
  ["nothing", "", /without answering/],
  ["another protocol", "220 Private\r\n", /^The reply was not HTTP\.$/],
  ["huge headers", `HTTP/1.1 200 OK\r\nx: ${"a".repeat(20_000)}\r\n\r\n`, /16 KiB/],
  ["an upgrade", "HTTP/1.1 101 OK\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n", /without answ/],
])("a reply of %s is a failure", async (_, reply, words) => {
  const { url } = await speaking((socket) => socket.end(reply));
  expect(await send(url)).toEqual(failure(words));
});

test("a server that has stopped, or that has no TLS, is named as such", async () => {
  const { server, port, url } = await answering(200);
  expect(await send(`https://127.0.0.1:${port}/`)).toEqual(failure(/secure connection/));
  server.close();
  expect(await send(url)).toEqual(failure(/refused/));
});

test("nothing is sent to a server whose certificate nobody vouches for", async () => {
  const selfSigned = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout -";
  const pem = execFileSync("openssl", selfSigned.split(" "), { stdio: "pipe" });
  const handler = jest.fn();
  const { port } = await open(https.createServer({ key: pem, cert: pem }, handler));
  expect(await send(`https://localhost:${port}/`)).toEqual(failure(/certificate is not trusted/));
  expect(handler).not.toHaveBeenCalled();
});
