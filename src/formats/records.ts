/** What every format's reader gives, before types are settled. */
import type { ColumnType } from '../table/schema.js';
import { formatTime } from '../table/types/time.js';
import { formatDate, formatTimestamp } from '../table/types/values.js';
import { KiB, MiB } from '../units.js';
import type { CarriedOptions } from './inference/remembered.js';

export const BATCH_BYTES = 64 * KiB;
/** The most text for one row. Escapes make it longer than the row that is stored. */
export const MAX_RECORD_BYTES = 32 * MiB;
export const MAX_NESTING = 256;

/** Plain objects, not classes, so that they survive the spool. */
export type TaggedCell =
  /** A number with all the digits that it was written with. */
  | { kind: 'number'; text: string }
  /** The same, where the input declares that it is a decimal. */
  | { kind: 'decimal'; text: string }
  | { kind: 'interval'; text: string }
  | { kind: 'time'; value: number }
  | { kind: 'date'; value: number }
  | { kind: 'timestamp'; value: number | bigint };

/** One value that is not NULL. A bigint is within 64 bits. */
export type Cell = string | number | bigint | boolean | TaggedCell;

export type Cells = (Cell | null | undefined)[];

export interface RecordBatch {
  /** A row may be shorter than the list of names. The caller may change these arrays. */
  rows: Cells[];
  /** The line or row number of each. */
  places: number[];
}

/** What a string may turn out to be, where no type is given. */
export type Strings = 'anything' | 'dates' | 'text';

/** Where there are several files, `file`, `unit` and `declared` are those of the latest batch. */
export interface Records {
  /** As the input spells them. Where rows carry their own keys, the first reading adds to it. */
  names: string[];
  /** `header`: all in one place. `keys`: each row has some. `none`: columns go by position. */
  naming: 'header' | 'keys' | 'none';
  strings: Strings;
  /** The positions of the columns that come from folders' names, whose strings may be anything. */
  fromPaths?: Set<number>;
  /** Named only where there are several. */
  file?: string;
  unit: 'line' | 'row';
  headerLine?: number;
  delimiter?: string;
  /**
   * Semicolons separate the fields of only some of the files, so their decimal marks may differ.
   */
  mayMixMarks?: boolean;
  /** The types that the input itself declares. */
  declared?: (ColumnType | undefined)[];
  /** The guesses made; complete after the first reading. */
  notes(): string[];
  /** The guesses that should carry over to the table's later files. */
  carried?(): CarriedOptions;
  /** Every call starts again, but the first must end before the second. */
  read(): AsyncIterable<RecordBatch>;
}

/** A place in the input, for a message: `line 3`, or `"feb.csv", line 3`. */
export function describePlace({ file, unit }: Records, place: number | undefined): string {
  const parts = [file && JSON.stringify(file), place !== undefined && `${unit} ${place}`];
  return parts.filter(Boolean).join(', ') || 'in the input';
}

export function cellText(cell: Cell): string {
  if (typeof cell === 'string') return cell;
  if (typeof cell !== 'object') return Object.is(cell, -0) ? '-0' : String(cell);
  if ('text' in cell) return cell.text;
  if (cell.kind === 'time') return formatTime(cell.value);
  return cell.kind === 'date' ? formatDate(cell.value) : formatTimestamp(cell.value);
}

export function integerCell(value: bigint): Cell {
  return BigInt.asIntN(64, value) === value ? value : { kind: 'number', text: String(value) };
}

export function hasLoneSurrogate(text: string): boolean {
  return /\p{Surrogate}/u.test(text);
}

/** Gives each key of the rows a position, in the order in which they first appear. */
export class KeyPositions {
  readonly names: string[] = [];
  readonly #positions = new Map<string, number>();

  of(key: string): number {
    let position = this.#positions.get(key);
    if (position === undefined) this.#positions.set(key, (position = this.names.push(key) - 1));
    return position;
  }
}
