import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setTimeout as sleep } from "node:timers/promises";
import { DEPLOYED_TIMEOUTS } from "./timeouts";

const CHANNEL = "http.server.request.start";

/**
 * Returns a function that waits until this server has answered all that it was asked. A request goes
 * on after its page has closed, and would fail the file if Firestore were shut under it.
 */
export function watchRequests(url) {
  const port = Number(new URL(url).port);
  const open = new Set();
  const track = ({ response, socket }) => {
    if (socket.localPort === port) open.add(response.on("finish", () => open.delete(response)));
  };
  subscribe(CHANNEL, track);

  return async function answered() {
    const deadline = performance.now() + DEPLOYED_TIMEOUTS.database;
    const isBusy = () => [...open].some((response) => !response.headersSent);
    while (isBusy() && performance.now() < deadline) await sleep(10);
    unsubscribe(CHANNEL, track);
  };
}
