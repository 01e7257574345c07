// Decides which of a file's columns is which.
import { invalid } from "../errors";
import { belies, warningAbout } from "./column-checks";
import { type Column, COLUMNS, plain, spellingsOf, type Titles, wordsOf } from "./columns";
import { badFile } from "./decode";
import { recognise, type Source, type SourceName, SOURCES } from "./sources";

/** What the seller says in place of what would be detected. */
export interface LayoutChoices {
  source?: SourceName;
  /** Null or an empty title reads no column. */
  columns?: Partial<Record<Column, string | null>>;
}

export interface ImportWarning {
  /** The column's title in the file, or else the field's name. */
  column: string;
  message: string;
  /** How many rows it is about. Null for the column as a whole. */
  rows: number | null;
}

export interface Layout {
  source: SourceName;
  columns: Titles;
  /** Every title in the header. */
  titles: string[];
  ignoredColumns: string[];
  warnings: ImportWarning[];
}

function positionOf(title: string, titles: string[]): number {
  if (titles.includes(title)) return titles.indexOf(title);
  return plain(title) ? titles.map(plain).indexOf(plain(title)) : -1;
}

/** Where a column might be, best first. A title that the source has a use for has no other. */
function candidates(column: Column, names: string[], source: Source): number[] {
  const claimed = wordsOf([source.harmless, ...Object.values(source.titles ?? {})].join(" "));
  const common = spellingsOf(column).filter((spelling) => !claimed.includes(spelling));
  return [...wordsOf(source.titles?.[column]), ...common]
    .map((spelling) => names.indexOf(spelling))
    .filter((at) => at >= 0);
}

/** How many columns this row would name as a header. Zero if the key is not among them. */
export function headerScore(titles: string[], { source, columns = {} }: LayoutChoices): number {
  const names = titles.map(plain);
  const from = SOURCES[source ?? recognise(titles)];
  const named = COLUMNS.filter(
    (column) =>
      candidates(column, names, from).length > 0 ||
      (columns[column] && positionOf(columns[column], titles) >= 0),
  );
  return named.includes("key") ? named.length : 0;
}

function chosenPositions(titles: string[], { columns = {} }: LayoutChoices): Map<Column, number> {
  const positions = new Map<Column, number>();
  for (const column of COLUMNS) {
    const title = columns[column];
    if (!title) continue;
    const at = positionOf(title, titles);
    if (at < 0) throw invalid(`\`columns.${column}\` is not the title of a column in the file.`);
    positions.set(column, at);
  }
  return positions;
}

function positionsIn(
  titles: string[],
  body: string[][],
  source: Source,
  choices: LayoutChoices,
): Map<Column, number> {
  const names = titles.map(plain);
  const positions = chosenPositions(titles, choices);
  const taken = [...positions.values()];
  const has = (column: Column): number | undefined =>
    positions.get(column) ?? candidates(column, names, source)[0];
  for (const column of COLUMNS.filter((each) => choices.columns?.[each] === undefined)) {
    const at = candidates(column, names, source).find(
      (each) => !taken.includes(each) && !belies(column, each, { names, body, has }),
    );
    if (at !== undefined) positions.set(column, at);
  }
  if (positions.has("key")) return positions;
  throw badFile(
    "No column holds licence keys: values that repeat, or read as words, are not keys. Name the key column in `columns`.",
  );
}

export function layOut(
  titles: string[],
  body: string[][],
  choices: LayoutChoices,
): { layout: Layout; positions: Map<Column, number>; isFooter: (cells: string[]) => boolean } {
  const name = choices.source ?? recognise(titles);
  const source = SOURCES[name];
  const positions = positionsIn(titles, body, source, choices);
  const used = [...positions.values()];
  const unread = [...titles.entries()].filter(([at, title]) => title && !used.includes(at));
  const warnings = unread.flatMap(([at, column]) => {
    const message = warningAbout(column, new Set(body.map((cells) => cells[at] ?? "")), source);
    return message ? [{ column, message, rows: null }] : [];
  });
  return {
    positions,
    isFooter: (cells) =>
      !cells[positions.get("key") ?? 0] && cells.some((cell) => cell === source.footer),
    layout: {
      source: name,
      columns: Object.fromEntries([...positions].map(([column, at]) => [column, titles[at]])),
      titles: titles.filter(Boolean),
      ignoredColumns: unread.map(([, title]) => title),
      warnings,
    },
  };
}
