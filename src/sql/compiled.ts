/**
 * What a statement compiles to: operators over pages and rows, with no I/O. The plans decide every
 * request, and feed these operators.
 *
 * A method said to be *silent* never throws on data. It keeps the first error for `finish` or
 * `check`, which the plan calls when its schedule has ended.
 */
import type { Page } from '../table/page.js';
import type { Column, ColumnType, Row, Value } from '../table/schema.js';
import type { Direction } from './code/key-writer.js';

export interface CatalogTable {
  name: string;
  columns: readonly Column[];
}

export type CompiledStatement = CompiledSelect | CompiledInsert | CompiledRewrite;

export interface CompiledSelect {
  kind: 'select';
  /** The result's columns. */
  columns: Column[];
  /** The catalog's names of the tables in FROM, in order: none, one, or the two of a join. */
  tables: string[];
  /** Whether rows must be sorted: there is an ORDER BY, a GROUP BY or a DISTINCT of any kind. */
  reorders: boolean;
  /** Starts one run. `streamed` is the index in `tables` of the table that is scanned. */
  start(streamed: number): SelectRun;
  /**
   * The range of the one table's `column` to which the WHERE clause's conjuncts confine matching
   * rows, or undefined if they do not confine it.
   */
  rangeOf(column: number): KeyRange | undefined;
}

/** Bounds are values of the column's own type, in the order of `compareValues` (NULL last). */
export interface KeyRange {
  low?: { value: Value; inclusive: boolean };
  high?: { value: Value; inclusive: boolean };
  /** Nothing can match, as in `x = NULL`. */
  empty?: boolean;
}

export interface SelectRun {
  /** Silent. Takes each page of a join's held table, before any of the streamed table. */
  hold(page: Page): void;
  /** For the `memory` plan, which holds at most `bytes` of rows or groups. */
  collector(bytes: number, maxRows: number | undefined): Collector;
  /** For the plans that pass source rows through the server. `bytes` is for DISTINCT aggregates. */
  pipeline(bytes: number): Pipeline;
}

export interface Collector {
  /** Silent. */
  add(page: Page): void;
  /** The result. Throws the first row error, or `BoundError`; iterating cannot throw. */
  finish(): { count: number; rows: Iterable<Row> };
}

export interface Ordering {
  /** Silent. */
  key(row: Row): Value[];
  /** One for each value of a key. */
  directions: readonly Direction[];
}

/**
 * A SELECT in steps, all silent: `select` on every page, then `unmatched`; `widen` on each selected
 * row as it comes back; a sort by `gather`; `fold`, then `endFold`; a sort by `order`; `emit`.
 * Without `reorders` both sorts are left out. Each step gives at most one row for each that it takes.
 */
export interface Pipeline {
  /**
   * The indices of the page's rows that the result needs, valid until the next call. Where no rows
   * are sorted or folded, those past OFFSET + LIMIT are not selected.
   */
  select(page: Page): Uint32Array;
  /** OFFSET + LIMIT where `select` stops there, and otherwise Infinity. */
  readonly mostSelected: number;
  /** The plan left out this many selected rows, so they do not count towards that. */
  putBack(rows: number): void;
  /** Input rows for the held rows that a LEFT JOIN keeps without a partner, and WHERE accepts. */
  unmatched(): Iterable<Row>;
  /** A selected source row as an input row: for a join, with its partner's columns. */
  widen(source: Row): Row;
  inputTypes: ColumnType[];
  /** Brings each group's input rows together. Undefined if any order will do. */
  gather: Ordering | undefined;
  /** Takes an input row. Gives the group that this row ends, or the row itself if none are made. */
  fold(input: Row): Row | undefined;
  endFold(): Row | undefined;
  foldedTypes: ColumnType[];
  /** ORDER BY, and then whatever brings the duplicates of a SELECT DISTINCT together. */
  order: Ordering | undefined;
  /** DISTINCT, OFFSET, LIMIT and the select list. It cannot fail on a row that `fold` gave. */
  emit(folded: Row): Row | undefined;
  /** Throws the first error so far. `select` finds all that a query with no aggregate can have. */
  check(): void;
}

export interface CompiledInsert {
  kind: 'insert';
  table: string;
  /** Whole rows, in the table's own types. */
  rows: Row[];
}

export interface CompiledRewrite {
  kind: 'update' | 'delete';
  table: string;
  /**
   * What becomes of a row: the same array if WHERE passes it by, a new one if it is updated, or
   * undefined if it is deleted. Always the same for the same row. Throws `InputError` on a row error.
   */
  apply(row: Row): Row | undefined;
}
