import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setTimeout as sleep } from "node:timers/promises";
import { timeouts } from "../../src/core/timeouts";

const CHANNEL = "http.server.request.start";

/**
 * A request goes on after its page has closed, and fails the file if Firestore is shut under it.
 * Returns a function that waits until this server has answered all that it was asked.
 */
export function watchRequests(url) {
  const port = Number(new URL(url).port);
  const open = new Set();
  const note = ({ response, socket }) => {
    if (socket.localPort === port) open.add(response.on("finish", () => open.delete(response)));
  };
  subscribe(CHANNEL, note);

  return async function answered() {
    const deadline = performance.now() + timeouts.database;
    const isBusy = () => [...open].some((response) => !response.headersSent);
    while (isBusy() && performance.now() < deadline) await sleep(10);
    unsubscribe(CHANNEL, note);
  };
}
