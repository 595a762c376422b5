/**
 * Finds the rows above the header. There are none, unless they plainly are no part of the table.
 */
import { isValue } from '../cells/looks.js';
import { foldedName } from '../names.js';
import { columnLooks, couldBeHeader, SampleRow } from './sample.js';

const MOST_TITLE_ROWS = 20;
const MOST_PREAMBLE_ROWS = 50;

/** `names` are those of the table that the rows go into, if it exists. */
export function rowsAboveHeader(sample: readonly SampleRow[], names: readonly string[]): number {
  const rows = withoutMargin(sample);
  const titles = titleRows(rows);
  const guess = preambleRows(rows, titles) ?? titles;
  if (names.length === 0 || namesMost(rows[guess], names)) return guess;
  const named = rows.slice(0, MOST_PREAMBLE_ROWS + 1).findIndex((row) => namesMost(row, names));
  return named < 0 ? guess : named;
}

/** Whether the row has over half of these names. */
export function namesMost(row: SampleRow | undefined, names: readonly string[]): boolean {
  const present = new Set(row?.filled.map(foldedName));
  return names.filter((name) => present.has(foldedName(name))).length > names.length / 2;
}

/** A sheet's table may start some columns in. */
function withoutMargin(rows: readonly SampleRow[]): readonly SampleRow[] {
  const margin = Math.min(...rows.map(({ fields }) => fields.findIndex((field) => field !== null)));
  if (margin === 0) return rows;
  return rows.map((row) => new SampleRow(row.fields.slice(margin), row.line, row.followsGap));
}

/** Comments, and rows that are narrower than the table or have a single cell. */
function titleRows(rows: readonly SampleRow[]): number {
  const width = commonestWidth(rows);
  const isNarrow = ({ fields, filled }: SampleRow): boolean =>
    fields.length < width || (filled.length === 1 && fields[0] !== null);
  const start = rows.findIndex(
    (row) => !isNarrow(row) && (row.fields.length === width || !isComment(row)),
  );
  if (start < 1 || start > MOST_TITLE_ROWS || rows[start].fields.length !== width) return 0;
  const above = rows.slice(0, start);
  if (above.every((row) => isComment(row) && row.fields.length !== width)) return start;
  const names = rows[start].filled;
  const words = names.filter((name) => /\p{L}/u.test(name));
  if (rows[start].followsGap) {
    return words.length > 0 && !names.some((name) => isNumber(name) && !isYear(name)) ? start : 0;
  }
  // With no gap, the first line may be a header whose rows have stray separators.
  const [{ fields: first }] = above;
  const isPaddedPhrase = first.length === width && /\S \S/.test(first[0] ?? '');
  const headsNumbers = rows.at(start + 1)?.filled.some(isNumber);
  const areLoneCells = above.every(({ filled }) => filled.length === 1);
  return areLoneCells && words.length === width && (isPaddedPhrase || headsNumbers) ? start : 0;
}

/** Details such as `Period, January`, known by the full row of names that follows them. */
function preambleRows(rows: readonly SampleRow[], titles: number): number | undefined {
  const at = laterHeader(rows, titles);
  if (at === undefined) return undefined;
  const row = rows[at];
  const above = rows.slice(titles, at);
  const isSetApart = row.followsGap && !rows[at + 1].followsGap;
  if (isHeaderOfItsOwn(rows, titles, at)) return undefined;
  if (!headsValues(rows, at)) return isSetApart && at > 1 ? at : undefined;
  if (above.every((other) => isLesser(other, row))) {
    // One row, straight above and nearly as full, is the upper half of a header.
    const [{ filled, fields }] = above;
    const isNearlyFull =
      fields[0] === null ? filled.length > 1 || fields.length < 3 : filled.length > 2;
    const isUpperHalf = at === 1 && !isSetApart && fields.length === row.fields.length;
    return isUpperHalf && isNearlyFull ? undefined : at;
  }
  // Details as wide as a table of two columns need colons, or a gap and a start that is no header.
  const areLabelled = above.every(({ filled }) => /:\s*$/.test(filled[0]));
  const arePairs = above.every(({ filled }) => filled.length <= 2);
  const hasNoHeader = titles > 0 || above[0].looks.some((look) => isValue(look) && look !== 'year');
  return arePairs && (areLabelled || (isSetApart && hasNoHeader)) ? at : undefined;
}

/**
 * The first row after `start` that could have the names: over values, or fuller than all above it.
 */
export function laterHeader(rows: readonly SampleRow[], start: number): number | undefined {
  for (let at = start + 1; at <= MOST_PREAMBLE_ROWS && at < rows.length - 1; at++) {
    if (!namesEveryColumn(rows, at)) continue;
    const isFullest = rows.slice(start, at).every((other) => isLesser(other, rows[at]));
    if (headsValues(rows, at) || (isFullest && rows[start].fields[0] !== null)) return at;
  }
  return undefined;
}

function isLesser(row: SampleRow, header: SampleRow): boolean {
  return row.filled.length < header.filled.length || row.fields.length !== header.fields.length;
}

function headsValues(rows: readonly SampleRow[], at: number): boolean {
  return couldBeHeader(rows[at], columnLooks(rows.slice(at + 1), rows[at].fields.length));
}

/** Distinct names, for all the columns in use but perhaps the first. */
function namesEveryColumn(rows: readonly SampleRow[], at: number): boolean {
  const { fields, filled, looks } = rows[at];
  if (filled.length < 2 || looks.some((look) => !['word', 'year', 'blank'].includes(look))) {
    return false;
  }
  const below = rows.slice(at + 1);
  const body = below.filter((row) => row.fields.length === fields.length);
  const isUnnamed = (column: number): boolean =>
    column > 0 && looks[column] === 'blank' && body.some((row) => row.looks[column] !== 'blank');
  return (
    new Set(filled).size === filled.length &&
    2 * body.length >= below.length &&
    !looks.some((_, column) => isUnnamed(column))
  );
}

/** Whether the rows from `start` to `end` are themselves a table, which must not be dropped. */
function isHeaderOfItsOwn(rows: readonly SampleRow[], start: number, end: number): boolean {
  const body = rows.slice(start + 1, end);
  const { length } = rows[start].fields;
  const isEven = body.length > 0 && body.every(({ fields }) => fields.length === length);
  const looks = columnLooks(body, length);
  // A few details may look like a table by chance, but then they are narrower than the real one.
  const isAsFull = start === 0 && rows[start].filled.length >= rows[end].filled.length;
  const isRepeated = rows[start].filled.join() === rows[end].filled.join();
  return (
    isRepeated || (isEven && couldBeHeader(rows[start], looks) && (body.length > 4 || isAsFull))
  );
}

function isComment({ fields }: SampleRow): boolean {
  return /^(#|\/\/)/.test(fields[0] ?? '');
}

function isNumber(text: string): boolean {
  return /^-?\d[\d.,]*$/.test(text.trim());
}

function isYear(text: string): boolean {
  return /^(19|20)\d\d$/.test(text.trim());
}

function commonestWidth(rows: readonly SampleRow[]): number {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]).at(0)?.[0] ?? 0;
}
