// The input fields that `createLicense` and `updateLicense` share.
import { z } from "zod";
import { EXPIRY_ENDS, LICENSE_TYPES } from "../../core/records/product";
import {
  activationLimit,
  email,
  expiry,
  orNull,
  paragraphs,
  personName,
  variantRef,
} from "../../core/request/fields";
import { type Metadata, metadataView, storedMetadata } from "./metadata";
import { statusInput } from "./status";

const MAX_NOTES_LENGTH = 5000;

// Every validation and every token carries the metadata, so it is kept small.
const MAX_VALUES = 50;
const MAX_NAME_LENGTH = 40;
const MAX_VALUE_LENGTH = 500;
const MAX_BYTES = 8192;

const metadataValue = paragraphs(MAX_VALUE_LENGTH);

/** What is wrong with some metadata, as the end of an error's message. Undefined if nothing is. */
function metadataProblemOf(metadata: Metadata): string | undefined {
  const entries = Object.entries(metadata);
  if (entries.length > MAX_VALUES) return `must have at most ${MAX_VALUES} values`;
  for (const [name, text] of entries) {
    if (!name.trim() || name.length > MAX_NAME_LENGTH || /[\p{Cc}\p{Cs}]/u.test(name)) {
      return `must have names of 1 to ${MAX_NAME_LENGTH} characters, with no control characters`;
    }
    if (!metadataValue.safeParse(text).success) {
      return `must have at most ${MAX_VALUE_LENGTH} characters, and no control characters, in "${name}"`;
    }
  }
  const bytes = Buffer.byteLength(JSON.stringify(metadata));
  return bytes > MAX_BYTES ? `must be at most ${MAX_BYTES} bytes as JSON, not ${bytes}` : undefined;
}

const metadata = orNull(
  metadataView.superRefine((given, context) => {
    const problem = metadataProblemOf(given);
    if (problem) context.addIssue(problem);
  }),
)
  .transform((given) => storedMetadata(given ?? {}))
  .describe("Text values that validations and tokens carry. It replaces all that the licence had");

/** What a creator may set on a licence. */
export const licenseFields = z
  .object({
    email,
    name: personName,
    variant: orNull(variantRef),
    activationLimit,
    expiresAt: expiry,
    expiryEnds: z.enum(EXPIRY_ENDS),
    status: statusInput,
    licenseType: z.enum(LICENSE_TYPES),
    notes: orNull(paragraphs(MAX_NOTES_LENGTH)).describe("For staff only"),
    metadata,
  })
  .partial();
