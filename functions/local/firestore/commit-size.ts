/**
 * Refuses a commit that is too big, as production would. Google's 10 MiB counts the documents and
 * every index entry that changes; the sizes here follow its page on storage size calculations.
 */
import { status } from "@grpc/grpc-js";
import { type IndexField, type IndexFile, settingsOf } from "./index-file";
import { type Document, RpcError, type Value, type Write, nameOf, pathOf } from "./protocol";

const MAX_COMMIT_BYTES = 10 * 1024 * 1024;
/** What each document and each index entry takes besides its contents. */
const OVERHEAD = 32;

type Fields = NonNullable<Document["fields"]>;
/** The size of each index entry, by a text that tells it from the others. */
type Entries = Map<string, number>;

const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);
const textSize = (text: string): number => Buffer.byteLength(text) + 1;
const nameSize = (segments: string[]): number => sum(segments.map(textSize)) + 16;

function fieldsSize(fields: Fields): number {
  return sum(Object.entries(fields).map(([name, value]) => textSize(name) + valueSize(value)));
}

function valueSize({ stringValue, bytesValue, arrayValue, mapValue, ...other }: Value): number {
  if (typeof stringValue === "string") return textSize(stringValue);
  if (bytesValue) return bytesValue.length;
  if (arrayValue) return sum((arrayValue.values ?? []).map(valueSize));
  if (mapValue) return fieldsSize(mapValue.fields ?? {}) + OVERHEAD;
  return "nullValue" in other || "booleanValue" in other ? 1 : 8;
}

function valueKey(value: Value): string {
  if (value.arrayValue) return JSON.stringify((value.arrayValue.values ?? []).map(valueKey));
  const { stringValue, integerValue, doubleValue, booleanValue, timestampValue } = value;
  return String(
    stringValue ?? integerValue ?? doubleValue ?? booleanValue ?? timestampValue?.seconds,
  );
}

/** Each field by its path, those inside maps included. */
function leavesOf(fields: Fields, prefix = ""): [string, Value][] {
  return Object.entries(fields).flatMap(([name, value]): [string, Value][] =>
    value.mapValue
      ? leavesOf(value.mapValue.fields ?? {}, `${prefix}${name}.`)
      : [[prefix + name, value]],
  );
}

function entriesOf(file: IndexFile, segments: string[], fields: Fields): Entries {
  const collection = segments.at(-2) ?? "";
  const base = nameSize(segments) + nameSize(segments.slice(0, -2)) + OVERHEAD;
  const leaves = new Map(leavesOf(fields));
  const entries: Entries = new Map();

  /** One entry for each way of taking a value from every field of the index. */
  const add = ([field, ...rest]: IndexField[], key: string, size: number): void => {
    if (!field) return void entries.set(key, size);
    const whole = leaves.get(field.fieldPath);
    for (const value of (field.arrayConfig ? whole?.arrayValue?.values : whole && [whole]) ?? []) {
      add(rest, `${key} ${valueKey(value)}`, size + valueSize(value));
    }
  };

  const overrides = file.fieldOverrides.filter((each) => each.collectionGroup === collection);
  for (const fieldPath of leaves.keys()) {
    const size = base + textSize(collection) + textSize(fieldPath);
    settingsOf(fieldPath, overrides).forEach((mode, n) =>
      add([{ fieldPath, ...mode }], `${fieldPath} ${n}`, size),
    );
  }
  file.indexes.forEach((index, n) => {
    if (index.collectionGroup === collection) add(index.fields, String(n), base);
  });
  return entries;
}

function writeSize(file: IndexFile, write: Write, before: Fields): number {
  const segments = pathOf(nameOf(write)).split("/");
  const after = { ...(write.updateMask && before), ...write.update?.fields };
  const [was, is] = [entriesOf(file, segments, before), entriesOf(file, segments, after)];
  const changed = [...was, ...is].filter(([key]) => was.has(key) !== is.has(key));
  const document = nameSize(segments) + fieldsSize(write.delete ? before : after) + OVERHEAD;
  return document + sum(changed.map(([, size]) => size));
}

export function assertCommitFits(
  file: IndexFile,
  writes: Write[],
  stored: (name: string) => Fields,
): void {
  const size = sum(writes.map((write) => writeSize(file, write, stored(nameOf(write)))));
  if (size > MAX_COMMIT_BYTES) {
    const message = `Transaction too big: ${size} bytes with its index entries, of ${MAX_COMMIT_BYTES}.`;
    throw new RpcError(status.INVALID_ARGUMENT, message);
  }
}
