/** What a write reports: its count, its RETURNING rows, and the first thing that went wrong. */
import { BoundError, ConstraintError } from '../../errors.js';
import { EncodedRows } from '../../table/encoded-rows.js';
import type { Column, Row } from '../../table/schema.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import type { QueryOptions } from '../options.js';
import type { Command, Outcome } from '../result.js';
import { tooWide, widestRowBytes } from '../writes/widths.js';

/**
 * Building a row, changing it and packing it takes about this many times as long as returning it.
 */
export const WRITE_ROW_WORK = 3;

/** The shares of the budget. What is left is for scans, and for pages on their way out. */
export const WRITE_SHARES = { otherTables: 1 / 2, changedRows: 1 / 4, returnedRows: 1 / 4 };

export function writeBoundOf({ maxRows }: QueryOptions): number {
  return typeof maxRows === 'number' ? maxRows : Infinity;
}

export function tooMany(count: number, most: number): BoundError | undefined {
  if (count <= most) return undefined;
  const message = `the statement would touch ${count} rows, more than --max-rows ${most}: nothing was changed`;
  return new BoundError(message, { count });
}

/** About what a row of this many values and encoded bytes takes as an array in a Map. */
export function objectBytes(columns: number, rowBytes: number): number {
  return 96 + 24 * columns + 2 * rowBytes;
}

/** The widest of these rows, unless it is too wide to store. */
export function widthToShow({ columns }: TableEntry, rows: Row[]): number {
  const widest = widestRowBytes(columns, rows);
  return tooWide(widest) ? 0 : widest;
}

/**
 * A write runs to its commit whatever it meets. Failures wait here, and the first is thrown after.
 */
export class WriteReport {
  count = 0;
  failure: Error | undefined;
  readonly #returned: EncodedRows;

  constructor(
    context: CallContext,
    private readonly command: Command,
    private readonly columns: Column[] = [],
  ) {
    this.#returned = new EncodedRows(columns, WRITE_SHARES.returnedRows * context.budget);
  }

  note(failure: Error | undefined): void {
    this.failure ??= failure;
  }

  /**
   * The rows whose width the write shows. A broken constraint looks like a success, and any other
   * failure like a statement that matched no row.
   */
  asIfWritten(rows: Row[]): Row[] {
    return !this.failure || this.failure instanceof ConstraintError ? rows : [];
  }

  /** Keeps the last values of a row, which are those of RETURNING. */
  addReturned(row: Row): void {
    const { length } = this.columns;
    if (length === 0 || this.failure || this.#returned.add(row.slice(-length))) return;
    this.note(
      new BoundError('the rows of RETURNING do not fit in memory: return less, or raise --memory'),
    );
  }

  /**
   * `refusal` is why the write stored no row: this report's failure, or one that the write found.
   */
  outcome(refusal: Error | undefined): Outcome {
    const { columns, command, count: rowCount } = this;
    return { columns, command, rowCount, failure: () => refusal, rows: this.#returned.take() };
  }
}
