/** What a statement compiles to. It holds secrets, and does no I/O. */
import type { Column, Row, Value } from '../table/schema.js';
import type { Relation } from './relation.js';

export interface CatalogTable {
  name: string;
  columns: readonly Column[];
}

export type CompiledStatement = CompiledSelect | CompiledInsert | CompiledRewrite;

export interface CompiledSelect {
  kind: 'select';
  /** The result's columns. */
  columns: Column[];
  /** The rewritten tree. Its fields are the result's columns, in order. */
  relation: Relation;
  /** The catalog's name for each of its scans, in the order of `scansOf`. */
  tables: string[];
  /** An error in its constants, to be thrown once the schedule has ended. */
  deferredError?: unknown;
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
