// Runs the project under Firebase's own Functions and Hosting emulators.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import express from "express";
import { z } from "zod";
import { DataDir } from "./data-dir";
import { prepareEnvironment } from "./environment";
import { startFirestore } from "./firestore";
import { listen } from "./listen";
import { lockFolder } from "./lock";
import { FIREBASE_FILE, INDEXES_FILE, ROOT } from "./paths";
import { uploads, UPLOADS_PATH } from "./uploads";

const CLI = join(ROOT, "scripts", "firebase.mjs");
const JAVA_NEEDED = 21;

const configSchema = z.object({ emulators: z.object({ hosting: z.object({ port: z.number() }) }) });

/**
 * Whether Google's Firestore emulator can run. It needs a recent Java, and is downloaded here the
 * first time.
 */
function canStartGoogleEmulator(): boolean {
  const { stderr } = spawnSync("java", ["-version"], { encoding: "utf8" });
  if (Number(/version "(\d+)/.exec(stderr ?? "")?.[1] ?? 0) < JAVA_NEEDED) return false;
  return (
    spawnSync(process.execPath, [CLI, "setup:emulators:firestore"], { stdio: "inherit" }).status ===
    0
  );
}

/** Picks the Firestore to use, and starts it if that is the embedded one. */
async function chooseFirestore(data: DataDir): Promise<"given" | "Google's emulator" | "embedded"> {
  if (process.env.FIRESTORE_EMULATOR_HOST) return "given";
  if (process.env.FIRESTORE !== "embedded" && canStartGoogleEmulator()) return "Google's emulator";
  const journalFile = data.file("firestore.journal");
  process.env.FIRESTORE_EMULATOR_HOST = (
    await startFirestore({ journalFile, indexesFile: INDEXES_FILE })
  ).host;
  return "embedded";
}

async function main(): Promise<number> {
  const { env } = process;
  const data = new DataDir(resolve(env.DATA_DIR || ".keyward/emulators"));
  const unlock = await lockFolder(data);
  const { emulators } = configSchema.parse(JSON.parse(readFileSync(FIREBASE_FILE, "utf8")));
  const url = `http://127.0.0.1:${emulators.hosting.port}`;

  // A function cannot take a package, here or deployed, so uploads get a port of their own.
  const storage = await listen(0, express().use(UPLOADS_PATH, uploads(data.path)));
  const adminSecret = prepareEnvironment(data, url, storage.url);
  // The secrets go in a file, or the emulator would ask Google's Secret Manager for them.
  const secrets = `ADMIN_SECRET="${adminSecret}"\nMASTER_KEY="${env.MASTER_KEY}"\n`;
  writeFileSync(join(ROOT, "functions", ".secret.local"), secrets, { mode: 0o600 });

  const firestore = await chooseFirestore(data);
  console.log(
    `Dashboard:    ${url}/admin/\nAdmin secret: ${adminSecret}\nFirestore:    ${firestore}\n`,
  );
  const only =
    firestore === "Google's emulator" ? "functions,hosting,firestore" : "functions,hosting";
  const args = [CLI, "emulators:start", "--only", only, "--project", String(env.GCLOUD_PROJECT)];
  const cli = spawn(process.execPath, args, { stdio: "inherit" });
  // Ctrl-C is ignored here: it reaches the CLI too, and the database must outlast the CLI.
  process.on("SIGINT", () => undefined).on("SIGTERM", () => cli.kill("SIGTERM"));
  const [code] = (await once(cli, "exit")) as [number | null];
  await unlock();
  return code ?? 0;
}

main().then(process.exit, (error: Error) => {
  console.error(`The emulators could not start. ${error.message}`);
  process.exit(1);
});
