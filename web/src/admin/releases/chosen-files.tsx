import type { JSX, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import {
  describeSize,
  type GuessedTarget,
  guessFiles,
  type SortedFiles,
} from "../../../../functions/src/shared/release-files";
import { type Option, Select } from "../../shared/form";

export interface FileSelection extends SortedFiles<File> {
  add(files: File[]): void;
  remove(name: string): void;
  correct(name: string, correction: Partial<GuessedTarget>): void;
}

/** The files chosen for a release. Each pick adds to the last, as a build spans several folders. */
export function useFileSelection(): FileSelection {
  const [picked, setPicked] = useState<File[]>([]);
  const [corrections, setCorrections] = useState(new Map<string, Partial<GuessedTarget>>());
  const { files, passedOver } = guessFiles(picked);
  const without = (names: string[]): File[] => {
    // A signature goes with its file, as it would not fit another of that name.
    const gone = picked
      .filter(({ name }) => names.includes(name))
      .flatMap(({ name }) => [name, `${name}.sig`]);
    return picked.filter(({ name }) => !gone.includes(name));
  };
  return {
    files: files.map((each) => ({ ...each, ...corrections.get(each.file.name) })),
    passedOver,
    add: (more) => setPicked([...without(more.map(({ name }) => name)), ...more]),
    remove: (name) => setPicked(without([name])),
    correct: (name, correction) =>
      setCorrections(new Map(corrections).set(name, { ...corrections.get(name), ...correction })),
  };
}

const PLATFORMS: Option[] = [
  ["", "Any"],
  ["windows", "Windows"],
  ["macos", "macOS"],
  ["linux", "Linux"],
];
const ARCHES: Option[] = [
  ["", "Any"],
  ["x64", "x64"],
  ["arm64", "arm64"],
];

interface Props {
  selection: FileSelection;
  /** While uploading: the share of each file that has gone, by name. */
  sent?: Map<string, number>;
}

export function ChosenFiles({ selection, sent }: Props): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const pick = ({ currentTarget: input }: JSX.TargetedEvent<HTMLInputElement>): void => {
    selection.add([...(input.files ?? [])]);
    input.value = "";
  };
  const row = ({ file, signature, ...guess }: FileSelection["files"][number]): VNode => {
    const { name } = file;
    const select = (label: string, field: keyof GuessedTarget, options: Option[]): VNode => (
      <Select
        label={label}
        options={options}
        value={guess[field] ?? ""}
        onInput={(event) => selection.correct(name, { [field]: event.currentTarget.value || null })}
      />
    );
    return (
      <div key={name} class="chosen-file" role="group" aria-label={name}>
        <div class="heading">
          <div>
            {name}
            <span class="hint">
              {describeSize(file.size)}
              {signature && " · signed"}
            </span>
          </div>
          {!sent && (
            <button
              type="button"
              class="button small"
              aria-label={`Remove ${name}`}
              onClick={() => selection.remove(name)}
            >
              Remove
            </button>
          )}
        </div>
        {sent ? (
          <progress aria-label={`Upload of ${name}`} value={sent.get(name) ?? 0} />
        ) : (
          <>
            {select("Platform", "platform", PLATFORMS)}
            {select("Architecture", "arch", ARCHES)}
          </>
        )}
      </div>
    );
  };
  return (
    <div class="files">
      <div class="heading">
        <div>
          <h3>Files</h3>
          <p class="hint">A ZIP, or your installers with their .sig files. Up to 500 MB each.</p>
        </div>
        <button
          type="button"
          class="button"
          disabled={Boolean(sent)}
          onClick={() => picker.current?.click()}
        >
          Add files
        </button>
        {/* Hidden, as it would say "No file chosen" above the list. */}
        <input ref={picker} type="file" aria-label="Files" multiple hidden onChange={pick} />
      </div>
      {selection.files.map(row)}
      {selection.passedOver.map(({ file, why }) => (
        <p key={file.name} class="hint">
          Passing over {file.name}: {why}.
        </p>
      ))}
    </div>
  );
}
