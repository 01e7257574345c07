// The address that `npm run dev` shows. It passes each request on to the server, holds requests
// while that is being replaced, and tells open tabs when to reload.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { pipeline } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

export const RELOAD_SCRIPT = "/__dev/reload.js";
const BUILD_EVENTS = "/__dev/builds";
/** Milliseconds for requests under way to finish before their server is stopped. */
const DRAIN_TIMEOUT = 2000;

const NO_SERVER_PAGE = `<!doctype html><title>Keyward</title><script src="${RELOAD_SCRIPT}"></script>
<p>The server is not running. The terminal of <code>npm run dev</code> says why.</p>`;

/**
 * Runs in the browser, and reloads the tab once the build is no longer the one that it came from.
 * A hidden tab does not listen, as a browser opens only six connections to one server.
 */
function reloadOnNewBuild({ document, location, EventSource }, eventsUrl, buildId) {
  let events;
  const listenIfVisible = () => {
    events?.close();
    if (document.hidden) return;
    events = new EventSource(eventsUrl);
    events.onmessage = ({ data }) => {
      if (data !== buildId) location.reload();
    };
  };
  document.addEventListener("visibilitychange", listenIfVisible);
  listenIfVisible();
}

export class DevProxy {
  #buildId = randomUUID();
  #serverUrl;
  /** The requests that wait, each as a function that lets it go on. Undefined unless paused. */
  #waiting = [];
  /** The responses that the server is working on. */
  #inFlight = new Set();
  /** The event stream of each open tab. */
  #tabs = new Set();

  /** Listens on loopback only, and resolves to its address. Port 0 picks a free one. */
  async listen(port) {
    if (!/^\d+$/.test(port) || Number(port) > 65535)
      throw new Error(`PORT must be a number from 0 to 65535, not "${port}".`);
    const server = createServer({ keepAliveTimeout: 65_000 }, (request, response) =>
      this.#handle(request, response),
    );
    await once(server.listen(Number(port), "127.0.0.1"), "listening").catch((error) => {
      if (error.code !== "EADDRINUSE") throw error;
      throw new Error(
        `Port ${port} is already in use. Stop what is using it, or set PORT to another.`,
      );
    });
    return `http://127.0.0.1:${server.address().port}`;
  }

  /** Makes new requests wait for `resume`. */
  pause() {
    this.#waiting ??= [];
  }

  /** Waits briefly for the requests that the server already has. */
  async drain() {
    const closed = [...this.#inFlight].map((each) => new Promise((end) => each.on("close", end)));
    await Promise.race([Promise.all(closed), sleep(DRAIN_TIMEOUT)]);
  }

  /** Passes requests, first the waiting ones, to this server. With none, they get a 503. */
  resume(serverUrl) {
    const waiting = this.#waiting ?? [];
    this.#serverUrl = serverUrl;
    this.#waiting = undefined;
    for (const forward of waiting) forward();
  }

  reloadTabs() {
    this.#buildId = randomUUID();
    for (const tab of this.#tabs) this.#sendBuildId(tab);
  }

  #sendBuildId(tab) {
    tab.write(`data: ${this.#buildId}\n\n`);
  }

  #handle(request, response) {
    if (request.url === RELOAD_SCRIPT) {
      response.writeHead(200, { "content-type": "text/javascript", "cache-control": "no-store" });
      response.end(`(${reloadOnNewBuild})(window, "${BUILD_EVENTS}", "${this.#buildId}");`);
    } else if (request.url === BUILD_EVENTS) {
      response.writeHead(200, { "content-type": "text/event-stream", "cache-control": "no-store" });
      this.#tabs.add(response.on("close", () => this.#tabs.delete(response)));
      this.#sendBuildId(response);
    } else if (this.#waiting) {
      this.#waiting.push(() => this.#forward(request, response));
    } else {
      this.#forward(request, response);
    }
  }

  #forward(request, response) {
    // The client gave up while it waited.
    if (response.destroyed) return;
    const sendNoServer = () => {
      if (response.headersSent) return;
      response.writeHead(503, { "content-type": "text/html" }).end(NO_SERVER_PAGE);
    };
    if (!this.#serverUrl) return sendNoServer();

    const { method, url: path, rawHeaders: headers } = request;
    const upstream = send(this.#serverUrl, { method, path, headers }, (reply) => {
      response.writeHead(reply.statusCode, reply.rawHeaders);
      // On an error, `pipeline` closes both, which is all that there is to do.
      pipeline(reply, response, () => undefined);
    });
    request.pipe(upstream.on("error", sendNoServer));
    this.#inFlight.add(response);
    response.on("close", () => {
      this.#inFlight.delete(response);
      if (!response.writableFinished) upstream.destroy();
    });
  }
}
