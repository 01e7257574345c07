import { z } from "zod";
import { ARCHES, PLATFORMS } from "../../core/records/release";
import { integer, line, orNull } from "../../core/request/fields";
import { MAX_FILES, MAX_PACKAGE_BYTES } from "../../shared/release-files";

export const platform = z.enum(PLATFORMS);

export const arch = z.enum(ARCHES);

export const fileName = line(200).refine(
  (name) => !/[/\\]|^\.\.?$/.test(name),
  "must be a file's name, with no folder",
);

/** A length in bytes. The upload URL then takes no other. */
export const uploadSize = integer(1, MAX_PACKAGE_BYTES);

const signature = z
  .string()
  .trim()
  .min(1)
  .max(2000)
  .regex(/^[ -~\t\r\n]*$/, "must be ASCII text, such as base64");

const file = z.object({
  name: fileName,
  platform: orNull(platform).optional(),
  arch: orNull(arch).optional(),
  signature: orNull(signature).optional(),
  size: uploadSize.optional(),
});

export type FileInput = z.infer<typeof file>;

export const fileList = z
  .array(file)
  .min(1)
  .max(MAX_FILES)
  .refine(
    (files) => new Set(files.map(({ name }) => name.toLowerCase())).size === files.length,
    "must each have a different name, whatever its case",
  );
