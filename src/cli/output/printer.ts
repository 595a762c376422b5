import type { Column } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';

export type Rows = AsyncIterable<OutputValue[]> | Iterable<OutputValue[]>;

/** Turns rows into text. It may hold some back, but never more than a fixed amount. */
export interface Printer {
  row(values: readonly OutputValue[]): string;
  end(): string;
  /** How many cells were changed so that a spreadsheet does not run them. */
  readonly defused?: number;
  /** How many values were cut short to fit a terminal. */
  readonly cut?: number;
}

/** With every digit, and the sign of a negative zero. */
export function scalarText(value: boolean | number | bigint): string {
  // The zeros that would pad a large double are not its digits, and would pass for an integer's.
  if (typeof value === 'number' && Math.abs(value) >= 2 ** 53) return value.toExponential();
  return Object.is(value, -0) ? '-0' : String(value);
}

/** A repeated name would hide a value, so the second `a` is `a_2`. */
export function distinctNames(columns: readonly Column[]): string[] {
  const taken = new Set(columns.map(({ name }) => name));
  const seen = new Set<string>();
  return columns.map(({ name }) => {
    let unique = name;
    for (let copy = 2; seen.has(name) && taken.has(unique); copy++) unique = `${name}_${copy}`;
    seen.add(name);
    taken.add(unique);
    return unique;
  });
}
