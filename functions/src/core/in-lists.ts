/** Firestore's limit on an `in` filter. */
const MAX_VALUES = 30;

/** Splits values into lists that one `in` filter each can take. */
export function inLists<T>(values: T[]): T[][] {
  return Array.from({ length: Math.ceil(values.length / MAX_VALUES) }, (_, list) =>
    values.slice(list * MAX_VALUES, (list + 1) * MAX_VALUES),
  );
}
