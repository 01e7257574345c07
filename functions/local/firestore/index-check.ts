/**
 * Refuses a query that the index file does not cover. Where Google does not document what its
 * planner accepts, the query is refused: a spare index costs less than a failure after deploying.
 */
import { status } from "@grpc/grpc-js";
import { type Index, type IndexField, type IndexFile, settingsOf } from "./index-file";
import { type Query, RpcError } from "./protocol";
import {
  alternativesOf,
  type Condition,
  isContains,
  isEquality,
  isInequality,
  NAME,
  type SortField,
  orderOf,
} from "./query-shape";

type QueryTarget = Pick<Index, "collectionGroup" | "queryScope">;

interface IndexNeed {
  /** Fields held to given values. They lead an index, in any order and direction. */
  fixed: IndexField[];
  /** The fields that follow, in exactly this order and direction. The last is the name. */
  sorted: IndexField[];
  /** Whether several indexes that end in `sorted` may share out the fixed fields. */
  mergeable: boolean;
}

export function assertIndexed(file: IndexFile, query: Query, aggregated: string[]): void {
  const target: QueryTarget = {
    collectionGroup: query.from?.[0]?.collectionId ?? "",
    queryScope: query.from?.[0]?.allDescendants ? "COLLECTION_GROUP" : "COLLECTION",
  };
  for (const conditions of alternativesOf(query.where)) {
    const need = needOf(conditions, orderOf(query), aggregated);
    if (!isMet(need, indexesFor(file, target, need))) {
      throw new RpcError(status.FAILED_PRECONDITION, missingIndexMessage(target, need));
    }
  }
}

function needOf(all: Condition[], order: SortField[], aggregated: string[]): IndexNeed {
  const conditions = all.filter(({ field }) => field !== NAME);
  const isConstant = (field: string): boolean => {
    const own = conditions.filter((condition) => condition.field === field);
    return own.length > 0 && own.every(isEquality);
  };
  const direction = order.at(-1)?.direction ?? "ASCENDING";
  const sorted = order
    .filter(({ field }) => field !== NAME && !isConstant(field))
    .map(({ field, direction }): IndexField => ({ fieldPath: field, order: direction }));
  const isSorted = (field: string): boolean => sorted.some(({ fieldPath }) => fieldPath === field);
  for (const field of aggregated.toSorted()) {
    if (!isSorted(field) && !isConstant(field)) sorted.push({ fieldPath: field, order: direction });
  }

  const fixed = conditions.flatMap((condition): IndexField[] => {
    const fieldPath = condition.field;
    if (isContains(condition)) return [{ fieldPath, arrayConfig: "CONTAINS" }];
    return isSorted(fieldPath) ? [] : [{ fieldPath, order: "ASCENDING" }];
  });
  const onlySorts = aggregated.length === 0 && !all.some(isInequality);
  return {
    fixed: fixed.filter((field, position) => fixed.findIndex(fixes(field)) === position),
    sorted: [...sorted, { fieldPath: NAME, order: direction }],
    mergeable: sorted.length === 0 || (onlySorts && conditions.every(isEquality)),
  };
}

/** The field lists of every index that could be of use, each ending in the name. */
function indexesFor(file: IndexFile, target: QueryTarget, need: IndexNeed): IndexField[][] {
  const inGroup = ({ collectionGroup }: { collectionGroup: string }): boolean =>
    collectionGroup === target.collectionGroup;
  const inScope = ({ queryScope }: { queryScope: string }): boolean =>
    queryScope === target.queryScope;

  const overrides = file.fieldOverrides.filter(inGroup);
  const singles = [...need.fixed, ...need.sorted.slice(0, -1)].flatMap(({ fieldPath }) =>
    settingsOf(fieldPath, overrides)
      .filter(inScope)
      .map(({ order, arrayConfig }) => [{ fieldPath, order, arrayConfig }]),
  );
  const composites = file.indexes.filter((index) => inGroup(index) && inScope(index));
  return [[], ...singles, ...composites.map(({ fields }) => fields)].map((fields) =>
    fields.at(-1)?.fieldPath === NAME ? fields : [...fields, impliedName(fields)],
  );
}

function isMet({ fixed, sorted, mergeable }: IndexNeed, indexes: IndexField[][]): boolean {
  const endsRight = (fields: IndexField[]): boolean =>
    sorted.every(({ fieldPath, order }, position) => {
      const field = fields.at(position - sorted.length);
      return field?.fieldPath === fieldPath && field.order === order;
    });
  const leads = indexes
    .filter(endsRight)
    .map((fields) => fields.slice(0, -sorted.length))
    .filter((lead) => lead.every((field) => fixed.some(fixes(field))));
  const covers = (lead: IndexField[]): boolean => fixed.every((field) => lead.some(fixes(field)));
  return leads.some(covers) || (mergeable && leads.length > 1 && covers(leads.flat()));
}

function fixes(field: IndexField): (other: IndexField) => boolean {
  return (other) => other.fieldPath === field.fieldPath && other.arrayConfig === field.arrayConfig;
}

function impliedName(fields: IndexField[]): IndexField {
  return { fieldPath: NAME, order: fields.at(-1)?.order ?? "ASCENDING" };
}

function missingIndexMessage(
  { collectionGroup, queryScope }: QueryTarget,
  { fixed, sorted }: IndexNeed,
): string {
  const all = [...fixed, ...sorted];
  const named = all.slice(0, -1);
  const fields = impliedName(named).order === all.at(-1)?.order ? named : all;
  const [only] = fields;
  if (only && fields.length === 1 && only.fieldPath !== NAME) {
    const { fieldPath, ...mode } = only;
    const override = { collectionGroup, fieldPath, indexes: [{ queryScope, ...mode }] };
    return `The query requires an index. Add to "fieldOverrides": ${JSON.stringify(override)}`;
  }
  const index = { collectionGroup, queryScope, fields };
  return `The query requires an index. Add to "indexes": ${JSON.stringify(index)}`;
}
