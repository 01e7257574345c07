import { setTimeout as sleep } from "node:timers/promises";
import { maintenance } from "../src/index";
import { MINUTE } from "../src/shared/time";
import { dataDirPath } from "./data-dir";
import { type Host, startHost } from "./host";

function port(): number {
  const text = process.env.PORT || "5001";
  if (/^\d+$/.test(text) && Number(text) < 65536) return Number(text);
  throw new Error(`PORT must be a number from 0 to 65535, not "${text}".`);
}

function banner({ url, adminSecret, demoKey }: Host, dataDir: string): string {
  const claim = { licenseKey: demoKey, productSlug: "demo-plugin", siteUrl: "https://example.com" };
  const demo = [
    "Validate the demo licence:",
    `curl -s ${url}/validateLicense -H 'Content-Type: application/json' -d '${JSON.stringify(claim)}'`,
    "",
  ];
  return [
    `Keyward is running at ${url}`,
    `Admin secret: ${adminSecret}`,
    `Dashboard:    ${url}/admin/`,
    `Data folder:  ${dataDir}`,
    "",
    ...(demoKey ? demo : []),
  ].join("\n");
}

/** Stands in for Cloud Scheduler. The first run also shows up a wrong MASTER_KEY at once. */
async function keepMaintained(): Promise<never> {
  for (;;) {
    try {
      await maintenance.run({ scheduleTime: new Date().toISOString() });
    } catch (error) {
      console.error(`Keyward cannot use its database. ${(error as Error).message}`);
    }
    await sleep(MINUTE);
  }
}

async function main(): Promise<void> {
  const dataDir = dataDirPath();
  const host = await startHost({ port: port(), dataDir, seed: true });
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.once(signal, () => void host.stop().finally(() => process.exit(0)));
  }
  console.log(banner(host, dataDir));
  await keepMaintained();
}

main().catch((error: Error) => {
  console.error(`Keyward could not start. ${error.message}`);
  process.exit(1);
});
