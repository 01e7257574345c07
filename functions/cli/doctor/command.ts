import { Command, InvalidArgumentError } from "commander";
import { findTarget } from "../api";

const MAX_WAIT_MINUTES = 120;
const EXIT_CODES = { passed: 0, failed: 1, unsettled: 2 };

const NOTES = `
It needs the admin secret, in KEYWARD_API_KEY for a server that is not local.
It exits with 1 if a check fails, and with 2 if one needs more time.`;

function parseMinutes(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) <= MAX_WAIT_MINUTES) return Number(text);
  throw new InvalidArgumentError(`Give a number from 0 to ${MAX_WAIT_MINUTES}.`);
}

export function doctorCommand(): Command {
  return new Command("doctor")
    .description("check a running server from outside, and say how to fix what fails")
    .option("--wait <minutes>", "wait for indexes to build and maintenance to run", parseMinutes)
    .addHelpText("after", NOTES)
    .action(async ({ wait }: { wait?: number }) => {
      const { checkServer } = await import("./run");
      process.exitCode = EXIT_CODES[await checkServer({ ...findTarget(), waitMinutes: wait })];
    });
}
