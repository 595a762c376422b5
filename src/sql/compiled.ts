/** What a query compiles to. It holds secrets, and does no I/O. */
import type { TableRules } from '../table/rules.js';
import type { Column, Value } from '../table/schema.js';
import type { Relation } from './relation.js';

export interface CatalogTable {
  name: string;
  columns: readonly Column[];
  rules?: TableRules;
}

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
