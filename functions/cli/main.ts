import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { ROOT } from "../local/paths";
import { callCommand } from "./call/command";
import { deployCommand, firebaseCommand } from "./deploy/command";
import { doctorCommand } from "./doctor/command";
import { importCommand } from "./import/command";
import { releaseCommand } from "./release/command";

const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as {
  version: string;
};

const ENVIRONMENT = `
Environment:
  KEYWARD_URL      the server to talk to (default: the one running from this folder)
  KEYWARD_API_KEY  an API key or the admin secret (default: that local server's admin secret)`;

const program = new Command("keyward")
  .description("A licence server. With no command, it serves on this machine.")
  .version(version)
  // Or `keyward call createRelease --version 2.0.0` would print Keyward's own version.
  .enablePositionalOptions()
  .addHelpText("after", ENVIRONMENT)
  .addCommand(deployCommand())
  .addCommand(doctorCommand())
  .addCommand(callCommand())
  .addCommand(releaseCommand())
  .addCommand(importCommand())
  .addCommand(firebaseCommand());

async function main(): Promise<void> {
  if (process.argv.length > 2) await program.parseAsync();
  else await import("../local/main");
}

// A subcommand fails by throwing an error whose message says what to do.
main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
