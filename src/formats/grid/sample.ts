/**
 * The first rows of a CSV file, a sheet or an array of arrays, from which its layout is guessed.
 */
import { isValue, lookOf, type Look } from '../cells/looks.js';

const SAMPLE_ROWS = 100;
/** Enough for the rows of any ordinary table. Larger ones end the sample early. */
const SAMPLE_LENGTH = 2 ** 19;

/** A row that is not empty. */
export class SampleRow {
  readonly filled: string[];
  #looks: Look[] | undefined;

  constructor(
    readonly fields: readonly (string | null)[],
    readonly line: number,
    /** Whether a blank line or an empty row stands above it. */
    readonly followsGap: boolean,
  ) {
    this.filled = fields.filter((field): field is string => field !== null && field.trim() !== '');
  }

  get looks(): Look[] {
    return (this.#looks ??= this.fields.map(lookOf));
  }
}

export class Sampler {
  readonly rows: SampleRow[] = [];
  #nextLine = Infinity;
  #length = 0;

  get isFull(): boolean {
    return this.rows.length >= SAMPLE_ROWS || this.#length > SAMPLE_LENGTH;
  }

  add(fields: readonly (string | null)[], line: number, lastLine = line): void {
    const row = new SampleRow(fields, line, line > this.#nextLine);
    if (row.filled.length === 0) return;
    this.rows.push(row);
    for (const field of fields) this.#length += 1 + (field?.length ?? 0);
    this.#nextLine = lastLine + 1;
  }
}

/**
 * For each column, the look that four in five of its values have, if they are not words. Years
 * among other numbers are numbers. Rows of another width, and lone remarks, are left out.
 */
export function columnLooks(rows: readonly SampleRow[], width: number): (Look | undefined)[] {
  const fitting = rows.filter(({ fields }) => fields.length === width);
  const full = fitting.filter(({ filled }) => filled.length > 1);
  const body = full.length > 0 ? full : fitting;
  return Array.from({ length: width }, (_, column) => {
    const looks = body.map((row) => row.looks[column]);
    const values = looks.filter(isValue);
    const words = looks.filter((look) => look === 'word');
    if (values.length === 0 || values.length < 4 * words.length) return undefined;
    return values.includes('number') ? 'number' : values[0];
  });
}

/**
 * Whether the row could be names or labels over columns that look so, and not one of their rows.
 */
export function couldBeHeader(
  { looks }: SampleRow,
  columns: readonly (Look | undefined)[],
): boolean {
  if (looks.some((look) => isValue(look) && look !== 'year')) return false;
  if (looks.some((look, column) => look === 'word' && columns[column])) return true;
  return looks.filter((look, column) => look === 'year' && columns[column] === 'number').length > 1;
}
