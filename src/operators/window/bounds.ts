/** Which rows a frame holds, as one sweep sees it. */
import type { Frame, FrameBound } from '../../sql/typed.js';
import type { Integer } from '../../sql/builtins/integers.js';
import { rowMapper } from '../../sql/code/row-code.js';
import { problem } from '../../sql/problems.js';
import type { SortKey } from '../../sql/relation.js';
import type { Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { rangeOffset } from './range-offsets.js';
import type { SweepPosition } from './sweep.js';

/** Negative if the sweep meets `other` before the bound of the `current` row's frame, 0 if at it. */
type Bound = (other: SweepPosition, current: SweepPosition) => number;

/** Going backward, the frame's end is the bound that lies far behind, and its start the near one. */
export interface Bounds {
  /** The row is behind the far bound, and so will be in no later frame either. */
  hasLeft(other: SweepPosition, current: SweepPosition): boolean;
  /** The near bound has passed the row. */
  hasEntered(other: SweepPosition, current: SweepPosition): boolean;
  /** No row ever leaves. */
  keepsAll: boolean;
}

/** `direction` is 1 for the forward sweep, and -1 for the backward one. Throws if an offset is bad. */
export function boundsOf(frame: Frame, order: readonly SortKey[], direction: number): Bounds {
  const start = boundOf(frame, 'start', order[0], direction);
  const end = boundOf(frame, 'end', order[0], direction);
  const [far, near] = direction > 0 ? [start, end] : [end, start];
  return {
    hasLeft: (other, current) => far(other, current) < 0,
    hasEntered: (other, current) => near(other, current) <= 0,
    keepsAll: isUnbounded(direction > 0 ? frame.start : frame.end),
  };
}

const isUnbounded = ({ side, offset }: FrameBound): boolean => side !== 'current' && !offset;

export function offsetOf(frame: Frame, which: 'start' | 'end'): Value {
  const { offset } = frame[which];
  const [value] = offset ? rowMapper([offset])([]) : [0];
  if (value === null) throw problem(`frame ${which}ing offset must not be null`);
  return value;
}

function boundOf(frame: Frame, which: 'start' | 'end', key: SortKey, direction: number): Bound {
  const bound = frame[which];
  const side = { preceding: -1, current: 0, following: 1 }[bound.side];
  if (isUnbounded(bound)) return () => -side * direction;
  const offset = offsetOf(frame, which);
  if (frame.unit === 'range' && bound.offset) {
    const byValue = rangeBound(key, offset, side, which);
    return (other, current) => direction * byValue(other, current);
  }
  if ((offset as Integer) < 0) throw problem(`frame ${which}ing offset must not be negative`);
  const distance = side * direction * Number(offset);
  return frame.unit === 'rows'
    ? (other, current) => other.row - current.row - distance
    : (other, current) => other.peerGroup - current.peerGroup - distance;
}

/** In the window's own order. A NULL is within reach of the other NULLs alone. */
function rangeBound(key: SortKey, offset: Value, side: number, which: 'start' | 'end'): Bound {
  const ascent = key.descending ? -1 : 1;
  const nullSide = key.nullsFirst ? -1 : 1;
  const open = ascent * (which === 'start' ? -Infinity : Infinity);
  const range = rangeOffset(key.value.type, offset, side * ascent, open);
  let base: Value = null;
  let limit: Value = null;
  return ({ orderValue: other }, position) => {
    const current = position.anchors ? position.anchors[which] : position.orderValue;
    if (other === null || current === null) {
      return nullSide * (Number(other === null) - Number(current === null));
    }
    if (current !== base) [base, limit] = [current, range.limit(current)];
    return ascent * compareValues(range.coordinate(other), limit);
  };
}
