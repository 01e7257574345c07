// The server as `npm run dev` runs it: a child of scripts/dev/main.mjs, behind that process's proxy.
// Its arguments are the proxy's address and the folder of the built pages.
import { once } from "node:events";
import { dataDirPath } from "./data-dir";
import { bannerOf, runMaintenanceForever, startHost } from "./host";

async function main(): Promise<void> {
  const [proxyUrl, pagesFolder] = process.argv.slice(2);
  const dataDir = dataDirPath();
  // The channel closes when the parent wants a restart, and when it dies.
  const disconnected = process.connected ? once(process, "disconnect") : Promise.resolve();
  // These reach the parent too, which then closes the channel.
  for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => undefined);

  const host = await startHost({ port: 0, dataDir, seed: true, proxyUrl, pagesFolder });
  if (process.connected) {
    process.send?.({ url: host.listeningAt, banner: bannerOf(host, dataDir) });
    void runMaintenanceForever();
  }
  await disconnected;
  await host.stop();
  process.exit(0);
}

main().catch((error: unknown) => {
  console.error("Keyward could not start.", error);
  process.exit(1);
});
