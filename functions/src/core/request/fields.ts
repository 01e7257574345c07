// Building blocks of operations' input schemas. Forms and query strings carry only text, so
// numbers, booleans and null are also read from their spelling.
import { z } from "zod";
import { DAY } from "../../shared/time";
import { parseUrl } from "../../shared/url";

const CONTROL = /[\p{Cc}\p{Cs}]/u;
const CONTROL_BUT_LAYOUT = /[^\P{Cc}\t\r\n]|\p{Cs}/u;
const FLAGS = new Map<unknown, boolean>([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

function asNumber(value: unknown): unknown {
  return typeof value === "string" && /^-?\d{1,20}(\.\d+)?$/.test(value) ? Number(value) : value;
}

/** `z.preprocess`, but with the schema's own input type, so that typed callers send real JSON values. */
function alsoFromText<Out, In>(
  convert: (value: unknown) => unknown,
  schema: z.ZodType<Out, In>,
): z.ZodType<Out, In> {
  return z.preprocess(convert, schema) as z.ZodType<Out, In>;
}

/** One line of text, trimmed and not empty. */
export function line(max: number): z.ZodString {
  return z
    .string()
    .trim()
    .min(1)
    .max(max)
    .refine((text) => !CONTROL.test(text), "must be one line, with no control characters");
}

/** Text that may have line breaks and tabs, and may be empty. */
export function paragraphs(max: number): z.ZodString {
  return z
    .string()
    .max(max)
    .refine((text) => !CONTROL_BUT_LAYOUT.test(text), "must have no control characters");
}

export function integer(
  min: number,
  max: number = Number.MAX_SAFE_INTEGER,
): z.ZodType<number, number> {
  return alsoFromText(asNumber, z.int().min(min).max(max));
}

/** A number with at most two decimals. */
export function decimal(min: number, max: number): z.ZodType<number, number> {
  const inHundredths = (value: number): boolean => Number(value.toFixed(2)) === value;
  const number = z
    .number()
    .min(min)
    .max(max)
    .refine(inHundredths, "must have at most two decimals");
  return alsoFromText(asNumber, number);
}

/**
 * Also accepts null, and reads each text in `spelled` as null. By default that is a blank form
 * field.
 */
export function orNull<Out, In>(
  schema: z.ZodType<Out, In>,
  spelled: string[] = [""],
): z.ZodType<Out | null, In | null> {
  const asNull = (value: unknown): unknown => (spelled.some((s) => s === value) ? null : value);
  return alsoFromText(asNull, schema.nullable());
}

/** A boolean, which a form may spell `true`, `false`, `1` or `0`. */
export const flag = alsoFromText((value) => FLAGS.get(value) ?? value, z.boolean());

export const id = integer(1);

export const creatorId = z
  .string()
  .regex(/^[\w.@-]{1,128}$/, "must be 1 to 128 of A-Z a-z 0-9 _ - . @")
  .refine((text) => !/^(\.\.?|__.*__)$/.test(text), "cannot be ., .. or of the form __name__");

/** A slug for a product to have. It needs a letter, so that it cannot be taken for an id. */
export const slug = z
  .string()
  .regex(
    /^(?=.*[a-z])[a-z0-9][a-z0-9_-]{0,99}$/,
    "must be up to 100 of a-z 0-9 - _, start with a letter or digit, and hold a letter",
  );

/** A slug to look for. One that no product could have is simply not found. */
export const productSlug = line(200).toLowerCase();

export const productRef = z.union([id, productSlug], "must be a product's id or slug");

export const variantRef = z.union([z.int().min(1), line(100)], "must be a variant's id or name");

export const licenseKey = z.string().trim().min(1).max(1000);

/** Two fields, either of which names a licence. Pass the input to `scope.loadLicense`. */
export const licenseRef = { licenseId: id.optional(), licenseKey: licenseKey.optional() };

export const email = line(254).regex(
  /^[^\s@,;:<>()[\]"\\]+@[\p{L}\p{M}\p{N}-]+(\.[\p{L}\p{M}\p{N}-]+)+$/u,
  "must be an email address",
);

export const personName = orNull(line(200));

export const webUrl = line(2000).refine(
  (text) => /^https?:\/\/\S+$/i.test(text) && parseUrl(text) !== undefined,
  "must be an http or https URL",
);

export const MAX_SEATS = 1_000_000;

/**
 * A number of seats, or null for unlimited. A blank form field is refused, lest it give a licence
 * away.
 */
export const activationLimit = orNull(integer(1, MAX_SEATS), ["null"]);

const isoDay = z.iso.date();
const isoMoment = z.iso.datetime({ offset: true, local: true });
const END_OF_9999 = Date.UTC(10000, 0) - 1;

/**
 * Reads an ISO 8601 date or time as milliseconds, or NaN. A date means its last millisecond, and a
 * time with no zone is UTC.
 */
export function parseTime(text: string): number {
  const moment = text.replace(" ", "T");
  let time = NaN;
  if (isoDay.safeParse(text).success) time = Date.parse(text) + DAY - 1;
  else if (isoMoment.safeParse(moment).success) {
    time = Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(moment) ? moment : `${moment}Z`);
  }
  return time >= 0 && time <= END_OF_9999 ? time : NaN;
}

/** An expiry, as milliseconds. Null is never. */
export const expiry = orNull(
  z
    .string()
    .max(40)
    .transform(parseTime)
    .refine(
      (time) => !Number.isNaN(time),
      "must be a real date from 1970 to 9999, as 2027-06-26 or 2027-06-26T12:00:00Z",
    )
    .describe("An ISO 8601 time, or a date, which lasts through that day, UTC"),
  ["", "null"],
);

/** A time in a reply. */
export const timestamp = z.iso.datetime();

/** Money, in the currency's minor unit. */
export const amount = integer(0, 999_999_999_999);

export const currency = z
  .string()
  .regex(/^[a-z]{3}$/i, "must be a three-letter currency code")
  .toLowerCase();
