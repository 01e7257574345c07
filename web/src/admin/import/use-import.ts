import { useEffect, useRef, useState } from "preact/hooks";
import { type Report, sendFile } from "../../../../functions/src/shared/csv/report";
import { patiently } from "../../shared/api";
import { useWorkspace } from "../workspace";
import type { ImportChoices } from "./choices";
import { readParts } from "./read-file";

interface Sender {
  /** How far the pass under way has got, if there is one. */
  fraction: number | undefined;
  /** One pass over the whole file. It sends no more parts once the component has gone. */
  send(file: File, choices: ImportChoices, dryRun: boolean): Promise<Report>;
}

export function useImport(): Sender {
  const { api } = useWorkspace();
  const [fraction, setFraction] = useState<number>();
  const isGone = useRef(false);
  useEffect(() => () => void (isGone.current = true), []);

  const send: Sender["send"] = async (file, { reading, input }, dryRun) => {
    setFraction(0);
    try {
      return await sendFile(await readParts(file, reading), (part, fractionDone) => {
        setFraction(fractionDone);
        return patiently(() => {
          if (isGone.current) throw new Error("The form was closed.");
          return api("importLicenses", { ...input, dryRun, part });
        });
      });
    } finally {
      setFraction(undefined);
    }
  };
  return { fraction, send };
}
