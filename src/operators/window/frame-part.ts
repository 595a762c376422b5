/** The part of each row's frame that lies behind a sweep, summed up in constant time on average. */
import type { Frame } from '../../sql/typed.js';
import { detached, ELEMENT_BYTES, valueBytes, type Budget } from '../budget.js';
import type { Row } from '../../table/schema.js';
import type { Bounds } from './bounds.js';
import { Queue } from './queue.js';
import type { SweepPosition } from './sweep.js';

/** Undefined stands for no rows. */
export type State = Row | undefined;
/** `behind` is the state of the rows that the sweep met first. */
export type MergeStates = (behind: State, ahead: State) => State;

/** What enters and leaves a frame as one: a row under ROWS, and otherwise a group of peers. */
interface Unit extends SweepPosition {
  state: State;
  bytes: number;
}

/** A unit, and the header of its state. */
const UNIT_BYTES = 72 + 48;

function unitBytes({ orderValue }: SweepPosition, state: State): number {
  let bytes = UNIT_BYTES + valueBytes(orderValue);
  for (const value of state ?? []) bytes += ELEMENT_BYTES + valueBytes(value);
  return bytes;
}

/**
 * Nothing is ever subtracted, so `min` slides as well as `sum` does, and doubles gather no error.
 * This is the two-stacks sliding window. Each of the older units holds the state from itself to the
 * last older unit, and one state stands for all the newer units. When no older unit is left to
 * drop, the newer ones become the older.
 *
 * A frame that is unbounded behind keeps no unit once it has entered.
 */
export class FramePart {
  readonly #waiting: Queue<Unit>;
  readonly #inside: Queue<Unit>;
  #olderCount = 0;
  #newer: State;
  /** The current row's peers so far, where a group of peers is the unit. */
  #peers: Unit | undefined;
  readonly #leavesOutPeers: boolean;

  constructor(
    private readonly frame: Frame,
    private readonly bounds: Bounds,
    private readonly merge: MergeStates,
    budget: Budget,
  ) {
    this.#waiting = new Queue((unit) => unit.bytes, budget);
    this.#inside = new Queue((unit) => unit.bytes, budget);
    this.#leavesOutPeers = frame.exclude === 'group' || frame.exclude === 'ties';
  }

  /** No later frame holds a row before this one. Ask after `step`. */
  get firstNeeded(): number {
    if (this.bounds.keepsAll) return 0;
    const oldest = this.#inside.at(this.#inside.first) ?? this.#waiting.at(this.#waiting.first);
    return (oldest ?? this.#peers)?.row ?? 0;
  }

  /** Whether the row is in its own frame. */
  holdsCurrent(position: SweepPosition): boolean {
    const { exclude } = this.frame;
    return (exclude === 'none' || exclude === 'ties') && this.#spans(position);
  }

  /** Gives the state of the frame's rows behind this one, and then takes in this row's `own`. */
  step(position: SweepPosition, own: State): State {
    if (position.row === 0) this.#clear();
    if (this.#peers && position.firstPeer === position.row) {
      this.#wait(this.#peers);
      this.#peers = undefined;
    }
    this.#slide(position);
    const older = this.#olderCount > 0 ? this.#inside.at(this.#inside.first)!.state : undefined;
    const behind = this.merge(older, this.#newer);
    if (this.frame.unit === 'rows') {
      this.#wait(unitOf(position, own));
      return behind;
    }
    const peers = (this.#peers ??= unitOf(position, undefined));
    const earlierPeers = peers.state;
    peers.state = this.merge(earlierPeers, own);
    return !this.#leavesOutPeers && this.#spans(position)
      ? this.merge(behind, earlierPeers)
      : behind;
  }

  #spans(position: SweepPosition): boolean {
    return this.bounds.hasEntered(position, position) && !this.bounds.hasLeft(position, position);
  }

  #wait(unit: Unit): void {
    unit.bytes = unitBytes(unit, unit.state);
    this.#waiting.push(unit);
  }

  #slide(position: SweepPosition): void {
    const { bounds } = this;
    const [waiting, inside] = [this.#waiting, this.#inside];
    while (inside.length > 0 && bounds.hasLeft(inside.at(inside.first)!, position))
      this.#dropOldest();
    while (waiting.length > 0) {
      const unit = waiting.at(waiting.first)!;
      if (bounds.hasLeft(unit, position)) {
        waiting.shift();
        continue;
      }
      const isLeftOut = this.#leavesOutPeers && unit.peerGroup === position.peerGroup;
      if (isLeftOut || !bounds.hasEntered(unit, position)) return;
      waiting.shift();
      this.#newer = this.merge(this.#newer, unit.state);
      if (!bounds.keepsAll) inside.push(unit);
    }
  }

  #dropOldest(): void {
    const inside = this.#inside;
    if (this.#olderCount === 0) {
      let onward: State;
      for (let number = inside.first + inside.length - 1; number > inside.first; number--) {
        const unit = inside.at(number)!;
        unit.state = onward = this.merge(unit.state, onward);
        const bytes = unitBytes(unit, onward);
        inside.charge(bytes - unit.bytes);
        unit.bytes = bytes;
      }
      this.#olderCount = inside.length;
      this.#newer = undefined;
    }
    inside.shift();
    this.#olderCount--;
  }

  #clear(): void {
    this.#waiting.clear();
    this.#inside.clear();
    this.#olderCount = 0;
    this.#newer = this.#peers = undefined;
  }
}

function unitOf({ row, peerGroup, firstPeer, orderValue }: SweepPosition, state: State): Unit {
  return { row, peerGroup, firstPeer, orderValue: detached(orderValue), state, bytes: 0 };
}
