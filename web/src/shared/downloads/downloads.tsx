import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { describeSize } from "../../../../functions/src/shared/release-files";
import { ErrorNotice, useLoad } from "../loading";
import { bestFilesFor, type Computer, detectComputer, type Download } from "./computer";
import "./downloads.css";

interface DownloadsProps {
  version: string;
  files: Download[];
  /** Gets a file's URL. One works once and for minutes, so each press asks for a new one. */
  fetchUrl(name: string): Promise<string>;
}

/** Names a platform and processor as the computer's own "About" box does. */
function labelOf({ platform, arch }: Computer): string | undefined {
  if (!platform) return arch ?? undefined;
  const name = { windows: "Windows", macos: "Mac", linux: "Linux" }[platform];
  if (!arch) return name;
  const chips =
    platform === "macos" ? { x64: "Intel", arm64: "Apple silicon" } : { x64: "x64", arm64: "ARM" };
  return `${name} (${chips[arch]})`;
}

/**
 * Starts downloads. An error is given back to show in place, as a toast would lie behind a dialog.
 */
function useDownload(fetchUrl: DownloadsProps["fetchUrl"]): {
  save(name: string): void;
  errorNotice?: VNode;
} {
  const [error, setError] = useState<Error>();
  const save = (name: string): void => {
    setError(undefined);
    fetchUrl(name).then((url) => location.assign(url), setError);
  };
  return { save, errorNotice: error && <ErrorNotice error={error} /> };
}

export function useComputer(): Computer | undefined {
  return useLoad(detectComputer).data;
}

/** Every file of a version, with those for this computer's platform first. */
export function FileList({
  version,
  files,
  fetchUrl,
  computer,
}: DownloadsProps & { computer: Computer }): VNode {
  const { save, errorNotice } = useDownload(fetchUrl);
  const own = bestFilesFor(files, computer);
  const distance = (file: Download): number =>
    own.includes(file) ? 0 : file.platform === computer.platform ? 1 : 2;
  return (
    <>
      {errorNotice}
      <ul class="files downloads">
        {files
          .toSorted((a, b) => distance(a) - distance(b))
          .map((file) => (
            <li key={file.name}>
              <div>
                {file.name}
                <span class="hint">
                  {[labelOf(file), file.size && describeSize(file.size)]
                    .filter(Boolean)
                    .join(" · ")}
                </span>
              </div>
              <button
                type="button"
                class="button small"
                aria-label={`Download ${file.name}, version ${version}`}
                onClick={() => save(file.name)}
              >
                Download
              </button>
            </li>
          ))}
      </ul>
    </>
  );
}

/**
 * A button for this computer's file, with the others folded away. `children` join the button's row.
 */
export function Downloads({
  children,
  ...props
}: DownloadsProps & { children?: ComponentChildren }): VNode | null {
  const { version, files, fetchUrl } = props;
  const computer = useComputer();
  const { save, errorNotice } = useDownload(fetchUrl);
  if (!computer) return null;
  const own = bestFilesFor(files, computer);
  return (
    <div class="download">
      <div class="row">
        {own.map((file) => (
          <button
            key={file.name}
            type="button"
            class="button primary"
            onClick={() => save(file.name)}
          >
            Download {version}
            {labelOf(file) && ` for ${labelOf(file)}`}
          </button>
        ))}
        {children}
      </div>
      {errorNotice}
      {files.length > own.length && (
        <details open={own.length === 0}>
          <summary>All files of version {version}</summary>
          <FileList {...props} computer={computer} />
        </details>
      )}
    </div>
  );
}
