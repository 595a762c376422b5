import { InternalError } from '../../errors.js';
import type { Scratch } from '../../oram/linear.js';
import type { Row } from '../../table/schema.js';
import type { SlotBatch, Batches } from '../slots/batch.js';
import type { RecordCodec } from '../slots/records.js';
import type { SortSchedule } from '../../plan/sort.js';
import { ColumnSort, type SortedOutput } from './column-sort.js';
import { Feed, type Stretch } from './feed.js';
import { SlotFormat, type Order } from './slot-format.js';

export { ASCENDING } from './key-writer.js';
export type { Order };

const NO_KEY: Row = [];

/** Leaves records as they came, and so only moves the empty slots to the end. */
export const ARRIVAL_ORDER: Order<unknown> = { directions: [], key: () => NO_KEY };

/** A stable external sort whose requests are those of its schedule, whatever the records are. */
export class ObliviousSort<T> {
  readonly #format: SlotFormat<T>;
  readonly #passes: ColumnSort<T>;
  #output: SortedOutput<T> = [];

  /** No two sorts of one call may have the same `label`. */
  constructor(
    private readonly scratch: Scratch,
    label: string,
    private readonly schedule: SortSchedule,
    codec: RecordCodec<T>,
    order: Order<T>,
  ) {
    this.#format = new SlotFormat(schedule, codec, order);
    this.#passes = new ColumnSort(scratch, label, this.#format);
  }

  /** A record found no room, and was left out. Known once `load` has ended. */
  get overflowed(): boolean {
    return this.#format.spill.overflowed;
  }

  /** Keys were too long to compare. Known before any batch that may be out of order is given. */
  get keysTooLong(): boolean {
    return this.#format.keysTooLong;
  }

  /** Takes all the input, and does all the passes but the last. */
  async load(input: Batches<T>): Promise<void> {
    const feed = new Feed(this.#stretches(input));
    this.#output = await this.#passes.load(this.schedule, feed, () => feed.end());
  }

  /** After `load`: gives up the records, and their memory. `items` then gives empty slots. */
  discard(): void {
    this.#passes.discard();
  }

  /** The `keep` slots in order. The real ones come first. */
  async *items(): AsyncGenerator<SlotBatch<T>> {
    for await (const { slots, buffer } of this.#output) {
      this.scratch.channel.announce({ slots });
      yield { slots, items: buffer.lowest(slots) };
    }
  }

  /** A batch's items take its first slots. */
  async *#stretches(input: Batches<T>): AsyncGenerator<Stretch<T>> {
    const format = this.#format;
    const { keep, slots: expected } = this.schedule;
    let total = 0;
    for await (const { slots, items } of input) {
      total += slots;
      const rest = items[Symbol.iterator]();
      const addTo: Stretch<T>['addTo'] = (buffer, _, count) => {
        // An item is made only when it is taken, so both making and storing it happen here.
        this.scratch.channel.announce({ slots: 2 * count });
        for (let added = 0; added < count; added++) {
          const next = rest.next();
          if (next.done) return;
          if (format.written === keep) throw new InternalError('a sort has too many records');
          buffer.add(next.value);
        }
      };
      yield { slots, addTo };
      if (!rest.next().done) throw new InternalError('a batch has more rows than slots');
    }
    if (total !== expected) throw new InternalError('a sort was fed off its schedule');
  }
}
