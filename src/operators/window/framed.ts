/** The window functions that read a frame: aggregates, and its first, last and nth values. */
import {
  isFixed,
  type Aggregate,
  type Frame,
  type Typed,
  type WindowCall,
} from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { problem } from '../../sql/problems.js';
import type { SortKey } from '../../sql/relation.js';
import { detached, valueBytes, type Budget } from '../budget.js';
import type { Row, Value } from '../../table/schema.js';
import { encodable } from '../aggregate/results.js';
import { summaryOf, type Summary } from '../aggregate/summaries.js';
import { boundsOf } from './bounds.js';
import { FramePart, type MergeStates, type State } from './frame-part.js';
import { Queue } from './queue.js';
import type { WindowFunction } from './sweep.js';

function mergerOf(summary: Pick<Summary, 'merge'>): MergeStates {
  return (earlier, later) =>
    earlier && later ? summary.merge(earlier, later) : (earlier ?? later);
}

/** `merge` takes its states in the window's order, whichever way the sweep goes. */
function framePart(
  frame: Frame,
  order: readonly SortKey[],
  merge: MergeStates,
  direction: number,
  budget: Budget,
): FramePart {
  const inSweep: MergeStates = direction > 0 ? merge : (behind, ahead) => merge(ahead, behind);
  return new FramePart(frame, boundsOf(frame, order, direction), inSweep, budget);
}

/** The forward sweep carries the state of the frame up to and including the row. */
function summarised(
  { frame, type }: WindowCall,
  order: readonly SortKey[],
  args: readonly Typed[],
  summary: Summary,
): WindowFunction {
  const merge = mergerOf(summary);
  const result = (state: State): Value => (state ? summary.result(state) : summary.empty);
  const forward =
    (carry: (state: State) => Row): WindowFunction['forward'] =>
    (budget) => {
      const part = framePart(frame, order, merge, 1, budget);
      return (position, values) => {
        const own = summary.of(values);
        const before = part.step(position, own);
        return carry(part.holdsCurrent(position) ? merge(before, own) : before);
      };
    };
  if (frame.unit === 'rows' && frame.end.side !== 'following') {
    return { args, carried: [storedType(type)], forward: forward((state) => [result(state)]) };
  }
  const noRows = summary.types.map(() => null);
  return {
    args,
    carried: summary.types,
    forward: forward((state) => state ?? noRows),
    backward(budget) {
      const part = framePart(frame, order, merge, -1, budget);
      return (position, values, carried) => {
        const after = part.step(position, summary.of(values));
        return result(merge(carried[0] === null ? undefined : carried, after));
      };
    },
  };
}

export function framedAggregate(call: WindowCall, order: readonly SortKey[]): WindowFunction {
  const aggregate = call.args[0] as Aggregate;
  const summary = summaryOf(aggregate);
  const result = (state: Row): Value => encodable(aggregate, summary.result(state));
  return summarised(call, order, aggregate.args, { ...summary, result });
}

export function firstOrLast(call: WindowCall, order: readonly SortKey[]): WindowFunction {
  return summarised(call, order, call.args, {
    types: ['boolean', storedType(call.type)],
    empty: null,
    of: ([value]) => [true, detached(value)],
    merge: call.name === 'first_value' ? (earlier) => earlier : (_, later) => later,
    result: (state) => state[1],
  });
}

/** Some neighbouring rows: how many, and the position of the earliest in the window's order. */
type Stretch = [count: number, earliest: number];
const NO_STRETCH: Stretch = [0, 0];
const mergeStretches = mergerOf({
  merge: (earlier: Stretch, later: Stretch) => [earlier[0] + later[0], earlier[1]],
});

/** The forward sweep carries how many more rows are to be counted, and the value if none are. */
export function nthValue({ frame, type, args }: WindowCall, order: SortKey[]): WindowFunction {
  const forgets = isFixed(args[1]);
  return {
    args,
    carried: ['integer', storedType(type)],
    forward(budget) {
      const part = framePart(frame, order, mergeStretches, 1, budget);
      const values = new Queue<Value>(valueBytes, budget);
      const startsAtFirstRow = frame.start.side === 'preceding' && !frame.start.offset;
      return (position, [value, nth]) => {
        const n = Number(nth);
        if (nth !== null && n <= 0)
          throw problem('argument of nth_value must be greater than zero');
        const [count, earliest] = (part.step(position, [1, position.row]) as Stretch) ?? NO_STRETCH;
        if (position.row === 0) values.clear();
        if (!forgets || !startsAtFirstRow || position.row < n) values.push(detached(value));
        values.dropBefore(part.firstNeeded);
        if (nth === null) return [0, null];
        if (n <= count) return [0, values.at(earliest + n - 1)!];
        const left =
          Math.min(n - count, Number.MAX_SAFE_INTEGER) - Number(part.holdsCurrent(position));
        return [left, left === 0 ? value : null];
      };
    },
    backward(budget) {
      const part = framePart(frame, order, mergeStretches, -1, budget);
      const values = new Queue<Value>(valueBytes, budget);
      return (position, [value, nth], carried) => {
        const [count, earliest] = (part.step(position, [1, position.row]) as Stretch) ?? NO_STRETCH;
        if (position.row === 0) values.clear();
        values.push(detached(value));
        values.dropBefore(part.firstNeeded);
        if (forgets && count > 0) values.dropBefore(earliest + 1 - Number(nth));
        const left = carried[0] as number;
        return left > 0 && left <= count ? values.at(earliest + 1 - left)! : carried[1];
      };
    },
  };
}
