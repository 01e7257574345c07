import { Command, InvalidArgumentError, Option } from "commander";
import type { Override } from "./files";
import type { ReleaseFlags } from "./run";

const NOTES = `
Examples:
  keyward release gallery 1.2.0 gallery.zip --changelog "Faster thumbnails"
  keyward release notes 2.0.0 dist/* --changelog-file notes.md --rollout 10
  keyward release notes 2.0.0 Notes.zip --platform macos --arch Notes.zip=arm64

A file's signature is read from the .sig file beside it. It is safe to run this again.`;

function parsePercent(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 100) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 0 to 100.");
}

/** Makes a flag that may be repeated, as `value` for every file or `name=value` for one. */
function overrideOption(field: string, values: string[]): Option {
  const choices = `${values.join(", ")} or any`;
  const about = `${choices}, in place of the guess, for one file or all`;
  return new Option(`--${field} <[file=]${field}>`, about).argParser(
    (text, earlier: Override<string>[] = []) => {
      const [, name, value = ""] = /^(?:(.+)=)?(.*)$/s.exec(text) ?? [];
      if (![...values, "any"].includes(value)) throw new InvalidArgumentError(`Give ${choices}.`);
      return [...earlier, { name, value: value === "any" ? null : value }];
    },
  );
}

export function releaseCommand(): Command {
  return new Command("release")
    .description("upload a version's files, and publish it")
    .argument("<product>", "its slug or id")
    .argument("<version>", "such as 1.2.0, or the tag v1.2.0")
    .argument("<files...>", "a ZIP, or the installers for every platform")
    .option("--changelog <text>", "what is new")
    .addOption(
      new Option("--changelog-file <path>", "read the changelog from a file").conflicts(
        "changelog",
      ),
    )
    .option("--build <number>", "the build number, which Sparkle compares")
    .option("--rollout <percent>", "the share of licences that get it (default: 100)", parsePercent)
    .addOption(
      new Option("--channel <channel>", "by default, beta for a version like 2.0.0-rc.1").choices([
        "stable",
        "beta",
      ]),
    )
    .addOption(overrideOption("platform", ["windows", "macos", "linux"]))
    .addOption(overrideOption("arch", ["x64", "arm64"]))
    .option("--requires-wp <version>", "the oldest WordPress that it runs on")
    .option("--tested-wp <version>", "the newest WordPress that it was tested on")
    .option("--requires-php <version>", "the oldest PHP that it runs on")
    .option("--dry-run", "list the files and their platforms, and send nothing")
    .addHelpText("after", NOTES)
    .action(async (product: string, version: string, paths: string[], options: ReleaseFlags) => {
      const { runRelease } = await import("./run");
      await runRelease(product, version, paths, options);
    });
}
