import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { describeTotals } from "../../../../functions/src/shared/csv/phrases";
import type { Report } from "../../../../functions/src/shared/csv/report";
import { FormDialog } from "../../shared/dialog";
import { Checkbox } from "../../shared/form";
import { ErrorNotice } from "../../shared/loading";
import { saveFile } from "../../shared/save-file";
import { toast } from "../../shared/toast";
import { Progress } from "../fields";
import type { Variant } from "../products/variant-fields";
import type { Product } from "../workspace";
import { FileFields, type ImportChoices, withInput } from "./choices";
import { ColumnMapping, KeyTitle, SourceFields } from "./column-mapping";
import {
  describeOutcome,
  Errors,
  FirstRows,
  submitLabelOf,
  Warnings,
  withFormLabels,
} from "./findings";
import { readFailedRows, useImport } from "./use-import";
import { NewVariant, VariantMapping, withVariant } from "./variant-mapping";
import "./import.css";

interface ImportProps {
  products: Product[];
  /** The one that is chosen at first. */
  initialProduct: Product;
  onImported(): void;
  onProductChanged(): void;
}

/**
 * How far the import has got. `keyless` means that the key's column was not found. A `stale` report
 * is from before the last edit: it still fills the mapping's fields, but says nothing of what an
 * import would do.
 */
type Step =
  | { stage: "new" | "keyless"; report?: undefined }
  | { stage: "stale" | "checked" | "done"; report: Report };

/** Checks a file with a dry run, then imports it. Changing any choice needs another check. */
function ImportDialog({
  products,
  initialProduct,
  onImported,
  onProductChanged,
  onClose,
}: ImportProps & { onClose(): void }): VNode {
  const [choices, setChoices] = useState<ImportChoices>({
    readOptions: {},
    input: { productId: initialProduct.id },
  });
  const [{ stage, report }, setStep] = useState<Step>({ stage: "new" });
  const [unmatched, setUnmatched] = useState<string>();
  const [downloadError, setDownloadError] = useState<Error>();
  const { fraction, send } = useImport();
  const { file, readOptions, input } = choices;

  const onChange = (changed: ImportChoices): void => {
    setChoices(changed);
    setDownloadError(undefined);
    if (changed.file !== file || changed.input.productId !== input.productId)
      setStep({ stage: "new" });
    else if (report) setStep({ stage: "stale", report });
  };
  const check = async (file: File): Promise<void> => {
    try {
      setStep({ stage: "checked", report: await send(file, choices, true) });
    } catch (cause) {
      const { message } = cause as Error;
      if (!report && message.includes("`columns")) setStep({ stage: "keyless" });
      throw new Error(withFormLabels(message), { cause });
    }
  };
  const store = async (file: File, checked: Report): Promise<void> => {
    const done = await send(file, choices, false)
      .catch((cause: Error) => {
        setStep({ stage: "stale", report: checked });
        const advice = "Some rows may be in already. Check the file again to import the rest.";
        throw new Error(`${cause.message} ${advice}`, { cause });
      })
      .finally(onImported);
    // Stay open to show any error that the check did not foresee.
    if (done.errors.length > checked.errors.length) return setStep({ stage: "done", report: done });
    toast(describeOutcome(done));
    onClose();
  };
  const submit = async (): Promise<void> => {
    if (file) await (stage === "checked" ? store(file, report) : check(file));
  };
  const download = async ({ errors }: Report): Promise<void> => {
    if (!file) return;
    const worded = errors.map(({ row, message }) => ({ row, message: withFormLabels(message) }));
    saveFile("failed-rows.csv", "text/csv", [await readFailedRows(file, readOptions, worded)]);
  };
  const onCreated = (value: string, { id }: Variant): void => {
    onProductChanged();
    onChange(withVariant(choices, value, id));
  };

  const form = { choices, onChange };
  const variants = products.find(({ id }) => id === input.productId)?.variants ?? [];
  const hasWork = stage === "checked" && report.imported + report.repaired > 0;
  return (
    <>
      <FormDialog
        title="Import licences"
        submit={stage === "checked" ? submitLabelOf(report) : "Check the file"}
        isDisabled={stage === "checked" && !hasWork}
        clearsErrorOnEdit
        onSubmit={submit}
        onClose={onClose}
      >
        <fieldset class={`stack import ${report ? "wide" : ""}`} disabled={fraction !== undefined}>
          <FileFields products={products} {...form} />
          {stage === "keyless" && <KeyTitle {...form} />}
          {report && (
            <>
              <SourceFields report={report} {...form} />
              <ColumnMapping report={report} {...form} />
              {report.variantValues.length > 0 && (
                <VariantMapping
                  report={report}
                  variants={variants}
                  onCreate={setUnmatched}
                  {...form}
                />
              )}
              {(report.skipped > 0 || input.repair) && (
                <Checkbox
                  label="Repair licences from an earlier import"
                  hint="Brings them into line with this file. What a person or a payment has changed since is left alone."
                  checked={input.repair ?? false}
                  onChange={() => onChange(withInput(choices, { repair: !input.repair }))}
                />
              )}
            </>
          )}
          {(stage === "checked" || stage === "done") && (
            <>
              {stage === "checked" && report.preview.length > 0 && <FirstRows results={report} />}
              {report.errors.length > 0 && (
                <Errors
                  results={report}
                  onDownload={() => void download(report).catch(setDownloadError)}
                />
              )}
              {downloadError && <ErrorNotice error={downloadError} />}
              {stage === "checked" && report.warnings.length > 0 && <Warnings results={report} />}
              <p class={`notice ${report.errors.length > 0 ? "warn" : "good"}`} role="status">
                {describeTotals(report, stage === "done" ? "done" : "planned")}
              </p>
            </>
          )}
        </fieldset>
        {fraction !== undefined && (
          <Progress label={stage === "checked" ? "Importing" : "Checking"} fraction={fraction} />
        )}
      </FormDialog>
      {report && unmatched !== undefined && (
        <NewVariant
          productId={input.productId}
          report={report}
          value={unmatched}
          onCreated={(variant) => onCreated(unmatched, variant)}
          onClose={() => setUnmatched(undefined)}
        />
      )}
    </>
  );
}

export function ImportLicenses(props: ImportProps): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="button" onClick={() => setOpen(true)}>
        Import
      </button>
      {isOpen && <ImportDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
