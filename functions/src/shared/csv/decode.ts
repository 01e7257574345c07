// Turns a file's bytes into text, in whatever encoding it was saved.
import iconv from "iconv-lite";
import { ApiError, invalid } from "../errors";

/** Makes the error for a file that cannot be read at all. */
export function badFile(message: string): ApiError {
  return new ApiError("invalid_csv", message);
}

const BYTE_ORDER_MARKS: [hex: string, encoding: string][] = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
/** The first bytes of .xlsx, .ods and .xls files. */
const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

/** Detects UTF-16 that has no byte order mark, by the zero byte in each ASCII character. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 400);
  const zerosAt = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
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

/**
 * Chooses UTF-8 or Windows-1252, or refuses the file. Western text has accents here and there. A
 * run of them, or UTF-8 among them, means some other encoding.
 */
function guessEncoding(bytes: Buffer): string {
  if (isUtf8(bytes)) return "utf-8";
  const lines = bytes.toString("latin1").split("\n");
  const suspectLine = lines.findIndex((line) =>
    /[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80|[\x81\x8d\x8f\x90\x9d]|(\x83.){2}/.test(line),
  );
  if (suspectLine < 0) return "windows-1252";
  throw badFile(
    `The file is not clean UTF-8, and line ${suspectLine + 1} does not look like Windows-1252. Save it as UTF-8, or set \`encoding\`, for instance to windows-1251.`,
  );
}

/**
 * Decodes a file. It goes by a byte order mark or signs of UTF-16, then by `encoding`, and then
 * tries UTF-8 and Windows-1252.
 */
export function decode(bytes: Buffer, encoding?: string): string {
  if (encoding !== undefined && !iconv.encodingExists(encoding)) {
    throw invalid("`encoding` must name one, such as windows-1250 or shift_jis.");
  }
  const start = bytes.subarray(0, 4).toString("hex");
  if (WORKBOOK_SIGNATURES.includes(start)) {
    throw badFile("This is a workbook, not a CSV file. Save it as CSV first.");
  }
  const marked =
    BYTE_ORDER_MARKS.find(([hex]) => start.startsWith(hex))?.[1] ?? unmarkedUtf16(bytes);
  return iconv.decode(bytes, marked ?? encoding ?? guessEncoding(bytes));
}
