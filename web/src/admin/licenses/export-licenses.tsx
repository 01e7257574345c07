import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import { patiently } from "../../shared/api";
import { Progress } from "../../shared/form";
import { count } from "../../shared/format";
import { saveFile } from "../../shared/save-file";
import { useWorkspace } from "../workspace";
import type { LicenseFilters } from "./filters";

/** Without this mark, Excel reads UTF-8 as a local code page. */
const BYTE_ORDER_MARK = "\ufeff";

export function ExportLicenses({
  filters,
  total,
}: {
  filters: LicenseFilters;
  total: number;
}): VNode {
  const { api } = useWorkspace();
  const [done, setDone] = useState<number>();

  const download = async (): Promise<void> => {
    const parts = [BYTE_ORDER_MARK];
    let cursor: string | undefined;
    try {
      setDone(0);
      do {
        const page = await patiently(() => api("exportLicenses", { ...filters, cursor }));
        parts.push(cursor ? page.csv.slice(page.csv.indexOf("\n") + 1) : page.csv);
        setDone((before = 0) => before + page.count);
        cursor = page.nextCursor ?? undefined;
      } while (cursor);
      saveFile("licences.csv", "text/csv", parts);
    } finally {
      setDone(undefined);
    }
  };

  return (
    <Action
      label="Export"
      title={`Export ${count(total, "licence")}`}
      submit="Download CSV"
      run={download}
    >
      <p>The file has every licence that matches the filters, with its sites. Keys are masked.</p>
      {done !== undefined && <Progress label={`${done} of ${total}`} fraction={done / total} />}
    </Action>
  );
}
