// What a query asks for, in the forms that running it and checking its index both need.
import type { Filter, Query, Value } from "./protocol";

export const NAME = "__name__";

export type Direction = "ASCENDING" | "DESCENDING";

export interface SortField {
  field: string;
  direction: Direction;
}

export interface Condition {
  field: string;
  op: string;
  value?: Value | null;
}

const EQUALITIES = ["EQUAL", "IS_NULL", "IS_NAN"];
const CONTAINS = ["ARRAY_CONTAINS", "ARRAY_CONTAINS_ANY"];

export const isEquality = ({ op }: Condition): boolean => EQUALITIES.includes(op);
export const isContains = ({ op }: Condition): boolean => CONTAINS.includes(op);
export const isInequality = (condition: Condition): boolean =>
  !isEquality(condition) && !isContains(condition) && condition.op !== "IN";

/** The filter as alternatives, each a list of conditions that must all hold. */
export function alternativesOf(filter: Filter | null | undefined): Condition[][] {
  const leaf = filter?.fieldFilter ?? filter?.unaryFilter;
  if (leaf) {
    const field = leaf.field?.fieldPath ?? "";
    return [[{ field, op: String(leaf.op), value: filter?.fieldFilter?.value }]];
  }
  const parts = (filter?.compositeFilter?.filters ?? []).map(alternativesOf);
  if (filter?.compositeFilter?.op === "OR") return parts.flat();
  return parts.reduce(
    (left, right) => left.flatMap((first) => right.map((second) => [...first, ...second])),
    [[]],
  );
}

/** The whole sort order: what was asked for, then the inequality fields, then the name. */
export function orderOf(query: Query): SortField[] {
  const order = (query.orderBy ?? []).map(({ field, direction }): SortField => ({
    field: field?.fieldPath ?? "",
    direction: direction === "DESCENDING" ? "DESCENDING" : "ASCENDING",
  }));
  const direction = order.at(-1)?.direction ?? "ASCENDING";
  const inequalities = alternativesOf(query.where).flat().filter(isInequality);
  const implied = inequalities.map(({ field }) => field).filter((field) => field !== NAME);
  for (const field of [...implied.sort(), NAME]) {
    if (!order.some((earlier) => earlier.field === field)) order.push({ field, direction });
  }
  return order;
}

/** The most values in an `in` list. The bridge still has the limit that Firestore has since raised. */
const BRIDGE_LIMIT = 10;
const FIRESTORE_LIMIT = 30;

/**
 * Splits long lists, giving filters that between them match what this one does. A list that
 * Firestore would refuse is left whole, so that the bridge refuses it too.
 */
export function withShortLists(filter: Filter): Filter[] {
  const { compositeFilter, fieldFilter } = filter;
  if (compositeFilter) {
    return (compositeFilter.filters ?? [])
      .map(withShortLists)
      .reduce<Filter[][]>(
        (sets, parts) => sets.flatMap((set) => parts.map((part) => [...set, part])),
        [[]],
      )
      .map((filters) => ({ compositeFilter: { ...compositeFilter, filters } }));
  }
  const values = fieldFilter?.value?.arrayValue?.values ?? [];
  const isAnyOf = fieldFilter?.op === "IN" || fieldFilter?.op === "ARRAY_CONTAINS_ANY";
  if (!isAnyOf || values.length <= BRIDGE_LIMIT || values.length > FIRESTORE_LIMIT) return [filter];
  return Array.from({ length: Math.ceil(values.length / BRIDGE_LIMIT) }, (_, n) => {
    const arrayValue = { values: values.slice(n * BRIDGE_LIMIT, (n + 1) * BRIDGE_LIMIT) };
    return { fieldFilter: { ...fieldFilter, value: { arrayValue } } };
  });
}
