/** Keeps a step's rows within its slots, which are public, however many rows the data makes. */
import type { QueueSchedule } from '../../plan/steps.js';
import type { Row } from '../../table/schema.js';
import type { SlotBatch, Batches } from './batch.js';
import { rowBytesInMemory } from '../budget.js';
import { Shortfall, type Failures } from '../failures.js';

export interface Room {
  /** More rows than this are a failure. */
  rows: number;
  /** Rows after this many are not needed, and are dropped. */
  wanted?: number;
  /** With it, no batch gives more rows than it has slots. */
  queue?: QueueSchedule | undefined;
  /** The bound that would have been enough, if that is more than the rows. */
  needed?: () => number;
}

/** Past its room, a series or a cross join is counted no further than this. */
const COUNTING_LIMIT = 2 ** 24;

/** The same slots. Rows past the room are counted, so that a failure can say how many there are. */
export async function* withinRoom(
  batches: Batches<Row>,
  { rows: most, wanted = Infinity, queue: schedule, needed }: Room,
  failures: Failures,
): AsyncGenerator<SlotBatch<Row>> {
  const queue = new RowQueue(schedule?.bytes ?? 0);
  let count = 0;
  function* fit(items: Iterable<Row>, slots: number): Generator<Row> {
    let room = schedule ? slots : Infinity;
    for (; room > 0 && !queue.isEmpty; room--) yield queue.shift();
    for (const row of items) {
      if (count === wanted) continue;
      count++;
      if (count > Math.max(most, COUNTING_LIMIT)) return;
      if (count > most) continue;
      if (room > 0) yield row;
      else queue.push(row);
      room--;
    }
  }
  for await (const { slots, items } of batches) yield { slots, items: fit(items, slots) };
  if (count > most || queue.overflowed || !queue.isEmpty) {
    failures.add(new Shortfall('rows', Math.max(count, needed?.() ?? 0)));
  }
}

class RowQueue {
  /** A row found no room, and was dropped. */
  overflowed = false;
  #incoming: Row[] = [];
  /** The oldest is last. */
  #outgoing: Row[] = [];
  #used = 0;

  constructor(private readonly bytes: number) {}

  get isEmpty(): boolean {
    return this.#incoming.length + this.#outgoing.length === 0;
  }

  push(row: Row): void {
    const bytes = rowBytesInMemory(row);
    this.overflowed ||= this.#used + bytes > this.bytes;
    if (this.overflowed) return;
    this.#used += bytes;
    this.#incoming.push(row);
  }

  shift(): Row {
    if (this.#outgoing.length === 0)
      [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), []];
    const row = this.#outgoing.pop()!;
    this.#used -= rowBytesInMemory(row);
    return row;
  }
}
