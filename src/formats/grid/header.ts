/** Tells whether a table's first row has its names or is data. */
import { isValue, type Look } from '../cells/looks.js';
import { doubleFromText } from '../cells/numbers.js';
import type { Cells } from '../records.js';
import { columnLooks, type SampleRow } from './sample.js';

/**
 * `unsure`: it looks like data, but could be names such as 1, 2, 3. `words`: it is all text, as the
 * other rows are, so nothing shows.
 */
export type FirstRow = 'names' | 'data' | 'unsure' | 'words';

export function judgeFirstRow([first, ...body]: readonly SampleRow[]): FirstRow {
  const { fields, looks } = first;
  const below = columnLooks(body, fields.length);
  const isUnlike = (look: Look, column: number): boolean =>
    below[column] !== undefined &&
    (look === 'word' || isValue(look)) &&
    !areAlike(look, below[column]);
  if (looks.some(isUnlike)) {
    // A word among the numbers may be a stray value, if the row also has a date among dates.
    return looks.some((look, column) => look === 'date' && below[column] === look)
      ? 'unsure'
      : 'names';
  }
  const values = looks.flatMap((look, column) => (isValue(look) ? column : []));
  const textsOf = (column: number): string[] =>
    [first, ...body].flatMap((row) => row.fields[column]?.trim() ?? []);
  if (values.length === 0) {
    return fields.some((field, column) => field && areCodes(textsOf(column))) ? 'unsure' : 'words';
  }
  // Years head columns of numbers, and anything may head a column of words.
  const isName = (column: number): boolean =>
    below[column] === undefined
      ? body.some((row) => row.looks[column] === 'word')
      : looks[column] === 'year' && below[column] !== 'year';
  const alike = values.filter((column) => !isName(column));
  if (alike.length === 0) return 'names';
  if (alike.some((column) => ['date', 'boolean'].includes(looks[column]))) {
    return body.length > 0 || alike.some((column) => looks[column] === 'number')
      ? 'data'
      : 'unsure';
  }
  const numbers = alike.map((column) => numberIn(fields[column]!));
  // Names that are numbers, such as sizes or quantiles, come in order.
  const goes = (way: number): boolean =>
    numbers.every((n, i) => i === 0 || way * (n - numbers[i - 1]) > 0);
  const isSeries =
    (numbers.length > 1 && goes(1)) || (numbers.length > 2 && looks[0] === 'word' && goes(-1));
  // One plain number beside one word may be a name too, as in `class,0.95`.
  const isLone = fields.length === 2 && alike.length === 1 && /^[\d.,\s]+$/.test(fields[alike[0]]!);
  if (!isSeries && !isLone && alike.some((column) => areAmounts(textsOf(column)))) return 'data';
  const hasWords = looks.includes('word');
  return hasWords && alike.some((column) => countsUp(textsOf(column))) ? 'data' : 'unsure';
}

/** As where files were joined end to end, each perhaps with its byte-order mark. */
export function repeatsHeader(cells: Readonly<Cells>, header: Readonly<Cells>): boolean {
  if (header.length < 2 || cells.length !== header.length || cells[1] !== header[1]) return false;
  const unmarked = (cell: Cells[number]): Cells[number] =>
    typeof cell === 'string' ? cell.replace(/^\ufeff("?)(.*)\1$/, '$2') : cell;
  return cells.every((cell, at) => unmarked(cell) === header[at]);
}

function areAlike(a: Look, b: Look | undefined): boolean {
  const isNumber = (look: Look | undefined): boolean => look === 'number' || look === 'year';
  return a === b || (isNumber(a) && isNumber(b));
}

function numberIn(text: string): number {
  return doubleFromText(text, '.', 'asked') ?? doubleFromText(text, ',', 'asked') ?? NaN;
}

/** The first has a fraction, and another has one as long. */
function areAmounts([first, ...others]: readonly string[]): boolean {
  const places = (text: string): number => /[.,](\d+)\D*$/.exec(text)?.[1].length ?? 0;
  return places(first) > 0 && others.some((other) => places(other) === places(first));
}

/** Addresses, or codes and telephone numbers that are all built alike. */
function areCodes(texts: readonly string[]): boolean {
  if (texts.length < 2) return false;
  if (texts.every((text) => /\w@\w|^https?:\/\//.test(text))) return true;
  const patterns = new Set(texts.map((text) => text.replace(/\d/g, '0').replace(/\p{L}/gu, 'a')));
  return patterns.size === 1 && /\d/.test(texts[0]);
}

function countsUp(texts: readonly string[]): boolean {
  return texts.length > 2 && texts.every((text, row) => Number(text) === Number(texts[0]) + row);
}
