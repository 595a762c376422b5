/** The form that grouping, windows and sorting take when their rows do not fit in memory. */
import type { Field, SortKey } from '../sql/relation.js';
import type { Budget } from './budget.js';
import type { Row } from '../table/schema.js';

/**
 * One pass over rows that an oblivious sort has put in `order`. It sends no request, and gives at
 * most one row for each that it takes. How many passes a node has depends on none of its constants.
 */
export interface Pass {
  input: Field[];
  /** Over `input`. The sort must be stable. With no keys, any order will do. */
  order: SortKey[];
  output: Field[];
  /** The most rows that `end` gives. */
  endSlots: number;
  start(budget: Budget): PassRun;
}

/** Both methods throw row errors and `OverBudget`, which the caller keeps until its schedule ends. */
export interface PassRun {
  add(row: Row): Row | undefined;
  end(): Row[];
}
