import { z } from "zod";
import { sha256 } from "../../core/crypto";
import { invalid } from "../../core/errors";
import { line, orNull, productSlug } from "../../core/fields";

// A request code is how a machine with no network names itself: KWR1.<JSON, base64url>.<checksum>.

const FORMAT = "KWR1";
const CHECKSUM_LENGTH = 8;

export const requestCode = z
  .string()
  .max(10_000)
  .describe("What the machine's client shows. Spaces and line breaks are ignored");

const request = z.object({
  product: productSlug,
  fingerprint: line(256),
  hostname: orNull(line(255)).default(null),
  keyIds: z.array(line(100)).max(50).default([]),
});

export type MachineRequest = z.infer<typeof request>;

function decoded(body: string): unknown {
  try {
    return JSON.parse(Buffer.from(body, "base64url").toString());
  } catch {
    return undefined;
  }
}

export function parseRequestCode(code: string): MachineRequest {
  // Mail programs wrap a long word, with characters that cannot always be seen.
  const plain = code.replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, "");
  const [format = "", body = "", checksum = "", ...rest] = plain.split(".");
  if (format.toUpperCase() !== FORMAT) {
    throw invalid(`That is not a request code. One starts with "${FORMAT}."`);
  }
  if (rest.length > 0 || checksum.toLowerCase() !== sha256(body).slice(0, CHECKSUM_LENGTH)) {
    throw invalid("This request code is mistyped or cut short. Copy all of it again.");
  }
  const parsed = request.safeParse(decoded(body));
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0]?.path[0] ?? "content";
  throw invalid(`This request code was copied whole, but its ${String(field)} cannot be used.`);
}
