// Imports a file in two passes: a dry run that finds the warnings, and then the real one.
import { readFile, stat, writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { DateOrder } from "../../src/shared/csv/date-order";
import { failedRowsCsv } from "../../src/shared/csv/failed-rows";
import type { LayoutChoices } from "../../src/shared/csv/layout";
import { type SplitFile, splitFile } from "../../src/shared/csv/parts";
import { count, describeTotals } from "../../src/shared/csv/phrases";
import { type Report, sendFile, type ImportResults } from "../../src/shared/csv/report";
import { ApiClient } from "../api";
import { throwCannotRead } from "../errors";
import { confirm, StatusLine } from "../terminal";
import { describeErrors, describeReading, describeWarnings, withFlags } from "./describe";

const MAX_MEGABYTES = 200;

export interface ImportFlags {
  product: string;
  dryRun?: boolean;
  repair?: boolean;
  acceptWarnings?: boolean;
  source?: LayoutChoices["source"];
  column?: LayoutChoices["columns"];
  productValue?: string;
  variant?: Record<string, string | null>;
  dateOrder?: DateOrder;
  encoding?: string;
  failedRows?: string;
}

function printLines(lines: string[]): void {
  if (lines.length > 0) console.error([...lines, ""].join("\n"));
}

/** Where the failed rows go by default: `old.failed.csv` for `old.csv`. */
function failedRowsName(name: string): string {
  return `${name.replace(/\.(csv|tsv|txt)$/i, "")}.failed.csv`;
}

async function readBytes(path: string): Promise<Buffer> {
  const { size } = await stat(path).catch(throwCannotRead(path));
  if (size > MAX_MEGABYTES * 2 ** 20)
    throw new Error(`${path} is larger than ${MAX_MEGABYTES} MB. Split it.`);
  return readFile(path).catch(throwCannotRead(path));
}

/** Sends the whole file once, part by part, and adds up the replies. */
async function sendAllRows(
  api: ApiClient,
  file: SplitFile,
  options: ImportFlags,
  dryRun: boolean,
): Promise<Report> {
  const { product: productId, variant: variants, productValue, dateOrder, repair } = options;
  const rows = count(
    file.parts.reduce((total, part) => total + part.rows.length, 0),
    "row",
  );
  const status = new StatusLine();
  try {
    return await sendFile(file, (part, fractionDone) => {
      const percent = Math.floor(100 * fractionDone);
      status.show(`${dryRun ? "Checking" : "Importing"}: ${percent}% of ${rows}`);
      return api.call("importLicenses", {
        productId,
        variants,
        productValue,
        dateOrder,
        repair,
        dryRun,
        part,
      });
    });
  } catch (cause) {
    if (dryRun) throw cause;
    const advice = "Some rows may be in already. Run the same command again to finish.";
    throw new Error(`${(cause as Error).message}\n${advice}`, { cause });
  } finally {
    status.clear();
  }
}

/** Throws unless a person at a terminal accepts the warnings that they have just been shown. */
async function acknowledgeWarnings(): Promise<void> {
  if (!(process.stdin.isTTY && process.stderr.isTTY))
    throw new Error("Nothing was imported. Fix what the warnings name, or add --accept-warnings.");
  if (!(await confirm("Import despite these warnings?"))) throw new Error("Nothing was imported.");
}

/**
 * Changes to the product that its rows need. They are saved after the dry run, and before the rows.
 */
interface ProductSetup {
  /** Stands in, during the check, for the variants that `save` will make. */
  variants: ImportFlags["variant"];
  save(): Promise<void>;
}

/** Checks the whole file, and stores nothing until its warnings are accepted. */
export async function checkThenImport(
  file: SplitFile,
  options: ImportFlags,
  setup?: ProductSetup,
): Promise<ImportResults> {
  const api = new ApiClient();
  const check = await sendAllRows(
    api,
    file,
    setup ? { ...options, variant: setup.variants } : options,
    true,
  );
  printLines([...describeReading(check), ...describeWarnings(check), ...describeErrors(check)]);
  if (options.dryRun || (!setup && check.imported + check.repaired === 0)) return check;

  if (check.warnings.length > 0 && !options.acceptWarnings) {
    console.error(describeTotals(check, "planned"));
    await acknowledgeWarnings();
  }
  await setup?.save();
  const done = await sendAllRows(api, file, options, false);
  if (JSON.stringify(done.errors) !== JSON.stringify(check.errors))
    printLines(describeErrors(done));
  return done;
}

async function checkAndImportFile(path: string, options: ImportFlags): Promise<void> {
  const { dryRun, source, column: columns, encoding } = options;
  const failedPath = options.failedRows ?? (dryRun ? undefined : failedRowsName(path));
  if (failedPath && resolve(failedPath) === resolve(path))
    throw new Error("--failed-rows names the file that is being imported. Give another path.");
  const bytes = await readBytes(path);
  const results = await checkThenImport(splitFile(bytes, encoding, { source, columns }), options);
  console.log(describeTotals(results, dryRun ? "planned" : "done"));
  if (results.errors.length === 0) return;

  const failed = `${count(results.errors.length, "row")} ${dryRun ? "would fail" : "failed"}`;
  if (!failedPath) throw new Error(`${failed}. To save them, add --failed-rows <path>.`);
  const errors = results.errors.map(({ row, message }) => ({ row, message: withFlags(message) }));
  // Only its owner may read the file, as it holds working keys.
  await writeFile(failedPath, failedRowsCsv(bytes, { source, columns, encoding }, errors), {
    mode: 0o600,
  }).catch(({ message }: Error) => {
    throw new Error(`${failed}, and could not be saved (${message}). Give --failed-rows a path.`);
  });
  throw new Error(`${failed}: see ${failedPath}. Fix them in ${path}, and run this again.`);
}

/** Imports a CSV file. If any rows fail, it saves them and throws. */
export async function importFile(path: string, options: ImportFlags): Promise<void> {
  await checkAndImportFile(path, options).catch((cause: Error) => {
    throw new Error(withFlags(cause.message), { cause });
  });
}
