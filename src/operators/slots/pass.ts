/** The form that grouping, windows and sorting take when their rows do not fit in memory. */
import type { Typed } from '../../sql/typed.js';
import type { Field, SortKey } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { mapperOver } from './row-form.js';
import type { ColumnType, Row } from '../../table/schema.js';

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
  start(budget: Budget): StartedPass;
}

/** Both methods throw row errors and `OverBudget`, which the caller keeps until its schedule ends. */
export interface StartedPass {
  add(row: Row): Row | undefined;
  end(): Row[];
}

export function ascending(value: Typed): SortKey {
  return { value, descending: false, nullsFirst: false };
}

export function reversed({ value, descending, nullsFirst }: SortKey): SortKey {
  return { value, descending: !descending, nullsFirst: !nullsFirst };
}

/** Compiles several lists as one, so that the limit on a row's computed texts holds for all together. */
export function compileLists(
  fields: readonly Field[],
  lists: readonly (readonly Typed[])[],
): (row: Row) => Row[] {
  const evaluate = mapperOver(fields, lists.flat());
  return (row) => {
    const values = evaluate(row);
    let end = 0;
    return lists.map(({ length }) => values.slice(end, (end += length)));
  };
}

/** Gives columns that only a node's own passes see. Their ids come after all of `taken`. */
export function privateFields(taken: readonly Field[]): (type: ColumnType) => Field {
  let last = taken.reduce((most, { id }) => Math.max(most, id), 0);
  return (type) => ({ id: ++last, type });
}
