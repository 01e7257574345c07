import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { codeOf } from "../src/shared/errors";

export interface Listener {
  url: string;
  close(): Promise<void>;
}

/** Serves on loopback only. Port 0 picks a free one. */
export async function listen(port: number, handler: RequestListener): Promise<Listener> {
  const server = createServer({ keepAliveTimeout: 65_000 }, handler).listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (codeOf(error) !== "EADDRINUSE") throw error;
    throw new Error(
      `Port ${port} is already in use. Stop what is using it, or set PORT to another.`,
    );
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
