import type { Typed, WindowCall, WindowName } from '../../sql/typed.js';
import type { SortKey, Window } from '../../sql/relation.js';
import { firstOrLast, framedAggregate, nthValue } from './framed.js';
import { CUME_DIST, DENSE_RANK, ntile, PERCENT_RANK, RANK, ROW_NUMBER } from './ranks.js';
import { shift } from './shifts.js';
import { withSteadyBounds } from './steady-bounds.js';
import type { WindowFunction } from './sweep.js';

const FUNCTIONS: Record<WindowName, (call: WindowCall, order: SortKey[]) => WindowFunction> = {
  aggregate: framedAggregate,
  row_number: () => ROW_NUMBER,
  rank: () => RANK,
  dense_rank: () => DENSE_RANK,
  percent_rank: () => PERCENT_RANK,
  cume_dist: () => CUME_DIST,
  ntile,
  lag: shift,
  lead: shift,
  first_value: firstOrLast,
  last_value: firstOrLast,
  nth_value: nthValue,
};

/** One for each call. Whether it has a backward sweep depends on none of the call's constants. */
export function functionsOf({ calls, order }: Window): WindowFunction[] {
  return calls.map(({ value }) =>
    withSteadyBounds(FUNCTIONS[value.name](value, order), value, order),
  );
}

/** The ORDER BY key, if some frame measures a RANGE offset from it. Otherwise nothing. */
export function rangeKeyOf({ calls, order }: Window): Typed[] {
  const measures = calls.some(
    ({ value: { frame } }) => frame.unit === 'range' && (frame.start.offset ?? frame.end.offset),
  );
  return measures ? [order[0].value] : [];
}
