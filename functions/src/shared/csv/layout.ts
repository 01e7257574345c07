// Decides which of a file's columns is which: by the seller's choice, or else by its title.
import { invalid } from "../errors";
import { valuesContradictTitle, warningAbout } from "./column-checks";
import { type Column, COLUMNS, normalizeTitle, spellingsOf, type Titles, wordsOf } from "./columns";
import { badFile } from "./decode";
import { detectSource, type Source, type SourceName, SOURCES } from "./sources";

/** What the seller sets in place of what would be detected. */
export interface LayoutChoices {
  source?: SourceName;
  /** The title to read each column from. Null or an empty title reads none. */
  columns?: Partial<Record<Column, string | null>>;
}

export interface ImportWarning {
  /** The column's title in the file, or else the field's name. */
  column: string;
  message: string;
  /** How many rows it is about. Null for the column as a whole. */
  rows: number | null;
}

/** How a file was read: which system wrote it, and which title each column came from. */
export interface Layout {
  source: SourceName;
  columns: Titles;
  /** Every title in the header. */
  titles: string[];
  ignoredColumns: string[];
  warnings: ImportWarning[];
}

/** Finds a title in the header, exactly or else normalised. Gives -1 if it is not there. */
function positionOf(title: string, titles: string[]): number {
  if (titles.includes(title)) return titles.indexOf(title);
  return normalizeTitle(title) ? titles.map(normalizeTitle).indexOf(normalizeTitle(title)) : -1;
}

/**
 * Lists the positions that a column might have, best first. A title that the source has its own use
 * for is not matched as a common title.
 */
function candidates(column: Column, names: string[], source: Source): number[] {
  const reserved = wordsOf([source.ignoredTitles, ...Object.values(source.titles ?? {})].join(" "));
  const common = spellingsOf(column).filter((spelling) => !reserved.includes(spelling));
  return [...wordsOf(source.titles?.[column]), ...common]
    .map((spelling) => names.indexOf(spelling))
    .filter((position) => position >= 0);
}

/** Counts the columns that this row would name as a header. Zero if the key is not among them. */
export function headerScore(titles: string[], { source, columns = {} }: LayoutChoices): number {
  const names = titles.map(normalizeTitle);
  const detected = SOURCES[source ?? detectSource(titles)];
  const named = COLUMNS.filter(
    (column) =>
      candidates(column, names, detected).length > 0 ||
      (columns[column] && positionOf(columns[column], titles) >= 0),
  );
  return named.includes("key") ? named.length : 0;
}

/** Finds the columns that the seller named, and refuses a title that the file does not have. */
function chosenPositions(titles: string[], { columns = {} }: LayoutChoices): Map<Column, number> {
  const positions = new Map<Column, number>();
  for (const column of COLUMNS) {
    const title = columns[column];
    if (!title) continue;
    const position = positionOf(title, titles);
    if (position < 0) {
      throw invalid(`\`columns.${column}\` is not the title of a column in the file.`);
    }
    positions.set(column, position);
  }
  return positions;
}

/** Finds every column. The seller's choices come first, and the rest are detected. */
function positionsIn(
  titles: string[],
  body: string[][],
  source: Source,
  choices: LayoutChoices,
): Map<Column, number> {
  const names = titles.map(normalizeTitle);
  const positions = chosenPositions(titles, choices);
  const taken = [...positions.values()];
  const positionOfColumn = (column: Column): number | undefined =>
    positions.get(column) ?? candidates(column, names, source)[0];
  for (const column of COLUMNS.filter((each) => choices.columns?.[each] === undefined)) {
    const position = candidates(column, names, source).find(
      (each) =>
        !taken.includes(each) &&
        !valuesContradictTitle(column, each, { names, body, positionOfColumn }),
    );
    if (position !== undefined) positions.set(column, position);
  }
  if (positions.has("key")) return positions;
  throw badFile(
    "No column holds licence keys: values that repeat, or read as words, are not keys. Name the key column in `columns`.",
  );
}

/**
 * Works out a file's layout from its header and rows, with a warning for each unread column that
 * looks as if it matters.
 */
export function detectLayout(
  titles: string[],
  body: string[][],
  choices: LayoutChoices,
): { layout: Layout; positions: Map<Column, number>; isFooter: (cells: string[]) => boolean } {
  const name = choices.source ?? detectSource(titles);
  const source = SOURCES[name];
  const positions = positionsIn(titles, body, source, choices);
  const used = [...positions.values()];
  const unread = [...titles.entries()].filter(
    ([position, title]) => title && !used.includes(position),
  );
  const warnings = unread.flatMap(([position, column]) => {
    const message = warningAbout(
      column,
      new Set(body.map((cells) => cells[position] ?? "")),
      source,
    );
    return message ? [{ column, message, rows: null }] : [];
  });
  return {
    positions,
    isFooter: (cells) =>
      !cells[positions.get("key") ?? 0] && cells.some((cell) => cell === source.footer),
    layout: {
      source: name,
      columns: Object.fromEntries(
        [...positions].map(([column, position]) => [column, titles[position]]),
      ),
      titles: titles.filter(Boolean),
      ignoredColumns: unread.map(([, title]) => title),
      warnings,
    },
  };
}
