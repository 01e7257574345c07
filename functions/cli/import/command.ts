import { Command, InvalidArgumentError, Option } from "commander";
import { COLUMNS } from "../../src/shared/csv/columns";
import { DATE_ORDERS } from "../../src/shared/csv/date-order";
import { SOURCE_NAMES } from "../../src/shared/csv/sources";
import type { ImportFlags } from "./run";

const NOTES = `
Examples:
  keyward import old.csv --product gallery --dry-run
  keyward import old.csv --product gallery --column expires="Paid until" --variant 2=Pro
  keyward import old.csv --product gallery --repair --accept-warnings
  LEMONSQUEEZY_API_KEY=... keyward import --from lemonsqueezy --product gallery

Customers keep their keys, and get no email. It is safe to run this again.`;

type Pairs = Record<string, string | null>;

/** Adds one `--column field=title` to the earlier ones. */
function parseColumn(text: string, earlier: Pairs = {}): Pairs {
  const [, field = "", title] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (COLUMNS.some((known) => known === field)) return { ...earlier, [field]: title || null };
  throw new InvalidArgumentError(`Give field=title, where field is one of ${COLUMNS.join(", ")}.`);
}

/** Adds one `--variant value=variant` to the earlier ones. */
function parseVariant(text: string, earlier: Pairs = {}): Pairs {
  const [, value, name] = /^(.+)=(.*)$/s.exec(text) ?? [];
  if (value) return { ...earlier, [value]: name || null };
  throw new InvalidArgumentError("Give value=variant, such as 2=Pro.");
}

export function importCommand(): Command {
  return new Command("import")
    .description("bring licences over from another system")
    .argument("[file]", "a CSV export")
    .requiredOption("--product <slug>", "the product that gets the licences")
    .addOption(
      new Option("--from <service>", "read its API, in place of a file")
        .choices(["lemonsqueezy"])
        .conflicts(["source", "column", "variant", "dateOrder", "encoding", "failedRows"]),
    )
    .option("--dry-run", "show what would be stored, and store nothing")
    .option("--repair", "also bring licences from an earlier import into line with the file")
    .option("--accept-warnings", "import despite warnings, without asking")
    .addOption(
      new Option(
        "--source <name>",
        "the system that wrote the file, if it is not recognised",
      ).choices(SOURCE_NAMES),
    )
    .option(
      "--column <field=title>",
      "read a field from this column, or with no title from none",
      parseColumn,
    )
    .option("--product-value <value>", "take only the rows with this product name or id")
    .option(
      "--variant <value=variant>",
      "the variant for a value in the file, or none",
      parseVariant,
    )
    .addOption(
      new Option("--date-order <order>", "for dates such as 01/02/2027").choices(DATE_ORDERS),
    )
    .option("--encoding <name>", "the file's code page, such as windows-1251")
    .option("--failed-rows <path>", "where to save them (default: old.failed.csv for old.csv)")
    .addHelpText("after", NOTES)
    .action(async (path: string | undefined, options: ImportFlags & { from?: string }) => {
      if (options.from) {
        if (path) throw new Error("Give a file or --from, not both.");
        const { importFromLemonSqueezy } = await import("./lemonsqueezy/run");
        return importFromLemonSqueezy(options);
      }
      if (!path) throw new Error("Name the CSV file to import.");
      const { importFile } = await import("./run");
      await importFile(path, options);
    });
}
