/**
 * A window is worked out in two sweeps of each partition, and each only ever looks behind it. The
 * forward sweep sums up what lies before a row, and hands that on as a few carried values. The
 * backward sweep adds what lies after it. So neither holds the partition, however large it is.
 */
import type { Typed } from '../../sql/typed.js';
import type { Budget } from '../budget.js';
import type { ColumnType, Row, Value } from '../../table/schema.js';

/** Where a sweep is in its partition. All counts are in the direction of the sweep, from 0. */
export interface SweepPosition {
  row: number;
  /** Peers are rows that are alike in the window's order. */
  peerGroup: number;
  firstPeer: number;
  /** The row's value of the window's first ORDER BY key. */
  orderValue: Value;
  /** What the frame's RANGE offsets are measured from, where that is not `orderValue`. */
  anchors?: { start: Value; end: Value };
}

export interface WindowFunction {
  /** What both sweeps evaluate on each row. */
  args: readonly Typed[];
  /** The types of what the forward sweep gives. With no backward sweep, that is the result alone. */
  carried: ColumnType[];
  /** Starts a sweep. A row whose `position.row` is 0 begins a partition. */
  forward(budget: Budget): (position: SweepPosition, args: Row) => Row;
  backward?: (budget: Budget) => (position: SweepPosition, args: Row, carried: Row) => Value;
}

/** Moves a position on by one row. */
export function advance(
  position: SweepPosition,
  startsPartition: boolean,
  startsPeers: boolean,
): void {
  if (startsPartition) {
    position.row = position.peerGroup = position.firstPeer = 0;
    return;
  }
  position.row++;
  if (!startsPeers) return;
  position.peerGroup++;
  position.firstPeer = position.row;
}

export const newPosition = (): SweepPosition => ({
  row: 0,
  peerGroup: 0,
  firstPeer: 0,
  orderValue: null,
});
