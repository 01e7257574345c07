import { Buffer } from "buffer";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { inspectLogo, LOGO_TYPES, MAX_LOGO_KB } from "../../../../functions/src/shared/logo-image";
import { Input } from "../../shared/form";
import { Problem } from "../../shared/states";

export interface ChosenLogo {
  base64: string;
  bitmap: ImageBitmap;
}

async function read(file: File): Promise<ChosenLogo> {
  // One byte over the limit is enough to refuse it.
  const bytes = Buffer.from(await file.slice(0, MAX_LOGO_KB * 1024 + 1).arrayBuffer());
  const image = inspectLogo(bytes);
  if ("fault" in image) throw new Error(`The logo ${image.fault}.`);
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error("This image is damaged. Export it again.");
  });
  return { base64: bytes.toString("base64"), bitmap };
}

/** The page's policy lets an `img` show only what this server has, and this is not saved yet. */
export function UnsavedLogo({ bitmap }: { bitmap: ImageBitmap }): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => canvas.current?.getContext("2d")?.drawImage(bitmap, 0, 0), [bitmap]);
  return <canvas ref={canvas} width={bitmap.width} height={bitmap.height} />;
}

interface LogoFieldProps {
  hasLogo: boolean;
  /** Null removes the logo. */
  onChange(logo: ChosenLogo | null): void;
}

export function LogoField({ hasLogo, onChange }: LogoFieldProps): VNode {
  const [error, setError] = useState<Error>();
  const [removals, setRemovals] = useState(0);
  const choose = (input: HTMLInputElement): void => {
    const file = input.files?.[0];
    if (!file) return;
    setError(undefined);
    read(file).then(onChange, (fault: Error) => {
      input.value = "";
      setError(fault);
    });
  };
  const remove = (): void => {
    setRemovals(removals + 1);
    onChange(null);
  };
  return (
    <div class="field">
      <Input
        key={removals}
        label="Logo"
        hint={`A PNG, JPEG or GIF of up to ${MAX_LOGO_KB} KB. It is shown on white, up to 48 pixels high.`}
        type="file"
        accept={LOGO_TYPES.join()}
        onChange={(event) => choose(event.currentTarget)}
      />
      {error && <Problem error={error} />}
      {hasLogo && (
        <div>
          <button type="button" class="button small" onClick={remove}>
            Remove the logo
          </button>
        </div>
      )}
    </div>
  );
}
