import type { Aggregate, Typed } from '../../sql/typed.js';
import type { Row, Value } from '../../table/schema.js';

/** The state of one aggregate for all groups, in arrays indexed by the group's number. */
export interface Accumulator {
  /** What room for a group costs. The caller charges that, and the accumulator all else. */
  readonly groupBytes: number;
  /** Makes room for this many groups in all. */
  resize(groups: number): void;
  /** `value` is never NULL. An aggregate with several inputs is also given all of them. */
  add(group: number, value: Value, inputs?: Row): void;
  /** Where decimals are taken: adds `units / 10^scale`, a safe integer of units, with `places` places. */
  addUnits?(group: number, units: number, scale: number, places: number): void;
  /** For sums and averages: how many values were added. */
  count?(group: number): number;
  result(group: number): Value;
}

/** It has WITHIN GROUP, and so is ordered by the very values that it takes. */
export function isOrderedSet({ name }: Aggregate): boolean {
  return name === 'mode' || name.startsWith('percentile');
}

/** What is evaluated on each row for this aggregate. */
export function aggregateInputs(aggregate: Aggregate): readonly Typed[] {
  return isOrderedSet(aggregate) ? aggregate.args.slice(0, 1) : aggregate.args;
}

export const NO_DOUBLES = new Float64Array(0);

/** A longer copy, with zeros at the end. */
export function extended<T extends Float64Array | Int32Array | Int16Array>(
  array: T,
  length: number,
): T {
  const longer = new (array.constructor as new (length: number) => T)(length);
  longer.set(array);
  return longer;
}
