import iconv from "iconv-lite";
import { ApiError, invalid } from "../errors";

export function badFile(why: string): ApiError {
  return new ApiError("invalid_csv", why);
}

const MARKS: [hex: string, encoding: string][] = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
/** How .xlsx, .ods and .xls files start. */
const WORKBOOKS = ["504b0304", "d0cf11e0"];

/** UTF-16 with no mark shows itself by the zero half of each plain letter. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 400);
  const zerosAt = (side: number): number =>
    sample.filter((byte, at) => byte === 0 && at % 2 === side).length;
  if (zerosAt(1) > sample.length / 4) return "utf-16le";
  return zerosAt(0) > sample.length / 4 ? "utf-16be" : undefined;
}

function isUtf8(bytes: Buffer): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** Western text has accents here and there. A run of them, or UTF-8 among them, is something else. */
function guessEncoding(bytes: Buffer): string {
  if (isUtf8(bytes)) return "utf-8";
  const lines = bytes.toString("latin1").split("\n");
  const odd = lines.findIndex((line) =>
    /[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80|[\x81\x8d\x8f\x90\x9d]|(\x83.){2}/.test(line),
  );
  if (odd < 0) return "windows-1252";
  throw badFile(
    `The file is not clean UTF-8, and line ${odd + 1} does not look like Windows-1252. Save it as UTF-8, or set \`encoding\`, for instance to windows-1251.`,
  );
}

/** A file's text. What the file says of itself comes first, then `encoding`, then UTF-8, then Windows-1252. */
export function decode(bytes: Buffer, encoding?: string): string {
  if (encoding !== undefined && !iconv.encodingExists(encoding)) {
    throw invalid("`encoding` must name one, such as windows-1250 or shift_jis.");
  }
  const start = bytes.subarray(0, 4).toString("hex");
  if (WORKBOOKS.includes(start))
    throw badFile("This is a workbook, not a CSV file. Save it as CSV first.");
  const marked = MARKS.find(([hex]) => start.startsWith(hex))?.[1] ?? unmarkedUtf16(bytes);
  return iconv.decode(bytes, marked ?? encoding ?? guessEncoding(bytes));
}
