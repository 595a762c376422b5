/**
 * A month after 30 January at 23:00 is later than a month after 31 January at 01:00. In PostgreSQL
 * a bound never moves back, so the second row's frame ends where the first one's did. The backward
 * sweep meets those rows in the wrong order to know that, and so the forward sweep tells it.
 */
import type { Frame, WindowCall } from '../../sql/typed.js';
import type { SortKey } from '../../sql/relation.js';
import type { Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { offsetOf } from './bounds.js';
import { rangeOffset } from './range-offsets.js';
import type { SweepPosition, WindowFunction } from './sweep.js';

const follows = ({ side, offset }: Frame['start']): boolean => side === 'following' && !!offset;

/** Gives, for each row in turn, the order value so far whose bound lies furthest on. */
function anchorFinder(
  frame: Frame,
  which: 'start' | 'end',
  key: SortKey,
): (position: SweepPosition) => Value {
  if (!follows(frame[which])) return ({ orderValue }) => orderValue;
  const ascent = key.descending ? -1 : 1;
  const range = rangeOffset(key.value.type, offsetOf(frame, which), ascent, 0);
  let anchor: Value = null;
  let furthest: Value = null;
  return ({ row, orderValue }) => {
    if (row === 0 || orderValue === null) anchor = null;
    if (orderValue === null) return null;
    const limit = range.limit(orderValue);
    if (anchor === null || ascent * compareValues(limit, furthest) >= 0) {
      [anchor, furthest] = [orderValue, limit];
    }
    return anchor;
  };
}

/** Leaves the function as it is, unless its frame has a bound that could move back. */
export function withSteadyBounds(
  inner: WindowFunction,
  { frame }: WindowCall,
  [key]: readonly SortKey[],
): WindowFunction {
  const { backward } = inner;
  const mayMoveBack = frame.unit === 'range' && [frame.start, frame.end].some(follows);
  if (!backward || !mayMoveBack || key.value.type !== 'timestamp') return inner;
  return {
    args: inner.args,
    carried: [...inner.carried, 'timestamp', 'timestamp'],
    forward(budget) {
      const step = inner.forward(budget);
      const [start, end] = [anchorFinder(frame, 'start', key), anchorFinder(frame, 'end', key)];
      return (position, args) => [...step(position, args), start(position), end(position)];
    },
    backward(budget) {
      const step = backward(budget);
      return (position, args, carried) => {
        const [start, end] = carried.slice(-2);
        return step({ ...position, anchors: { start, end } }, args, carried.slice(0, -2));
      };
    },
  };
}
