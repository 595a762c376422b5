/**
 * All the requests of a SELECT's steps: whole scans, selections and sorts. Each is given a schedule,
 * and sends just what that says. The rest of `query/` decides only what the slots hold.
 */
import { generateKey, Sealer } from '../crypto/sealer.js';
import type { SlotBatch, Batches } from '../operators/batch.js';
import { Shortfall, type Failures } from '../operators/failures.js';
import type { RecordCodec } from '../operators/records.js';
import { nullRow } from '../operators/row-form.js';
import { selectClassic } from '../operators/select/classic.js';
import { selectPadded } from '../operators/select/padded.js';
import { selectSegmented } from '../operators/select/segmented.js';
import type { Selection } from '../operators/select/selection.js';
import { ObliviousSort, type Order } from '../operators/sort/sort.js';
import type { Scratch } from '../oram/linear.js';
import type { SortSchedule } from '../plan/sort.js';
import type { SelectionSchedule, TableScan } from '../plan/steps.js';
import type { Page } from '../table/codecs/page.js';
import { scanPages, type TableReader } from '../table/scan.js';
import type { Row } from '../table/schema.js';

/** What takes the pages of some scans, by their place in the list. Both methods are silent. */
export interface PageSink {
  add(scan: number, page: Page): Promise<void>;
  endScan(scan: number): Promise<void>;
}

export interface Sorting<T> {
  records: RecordCodec<T>;
  order: Order<T>;
  /** Awaited before the last pass. If the run has failed by then, the sort has let go of its memory. */
  beforeOutput?: (() => Promise<void>) | undefined;
}

export class Requests {
  #steps = 0;

  constructor(
    readonly tables: readonly TableReader[],
    readonly scratch: Scratch,
    private readonly failures: Failures,
  ) {}

  /** Every page is fetched and opened, whether or not anything takes it. */
  async scan(scans: readonly TableScan[], ...sinks: (PageSink | undefined)[]): Promise<void> {
    for (const [index, { table, scan }] of scans.entries()) {
      for await (const page of scanPages(this.tables[table], scan)) {
        for (const sink of sinks) await sink?.add(index, page);
      }
      for (const sink of sinks) await sink?.endScan(index);
    }
  }

  /** The rows of a table that `chooser` selects, whole. */
  async *select(
    table: number,
    schedule: SelectionSchedule,
    chooser: Omit<Selection, 'table' | 'scratch'>,
  ): AsyncGenerator<SlotBatch<Row>> {
    const selection = { ...chooser, table: this.tables[table], scratch: this.#newScratch() };
    const batches =
      schedule.plan === 'classic'
        ? selectClassic(schedule, selection)
        : schedule.plan === 'padded'
          ? selectPadded(schedule, selection)
          : selectSegmented(schedule, selection);
    for await (const batch of batches) {
      this.scratch.channel.announce({ slots: batch.slots });
      yield batch;
    }
  }

  async *sort<T>(
    schedule: SortSchedule,
    input: Batches<T>,
    { records, order, beforeOutput }: Sorting<T>,
  ): AsyncGenerator<SlotBatch<T>> {
    const { failures } = this;
    const sort = new ObliviousSort(
      this.#newScratch(),
      'sort',
      schedule,
      records,
      this.#silent(order),
    );
    await sort.load(input);
    if (sort.overflowed) failures.add(new Shortfall('slot', schedule.recordBytes));
    if (failures.any) sort.discard();
    await beforeOutput?.();
    for await (const batch of sort.items()) {
      if (sort.keysTooLong) failures.add(new Shortfall('keys', schedule.longestKey));
      yield failures.any ? { slots: batch.slots, items: [] } : batch;
    }
  }

  /** A key that cannot be worked out is NULL, every time, so that the sort still ends as planned. */
  #silent<T>(order: Order<T>): Order<T> {
    const key = (item: T): Row => {
      try {
        return order.key(item);
      } catch (error) {
        this.failures.add(error);
        return nullRow(order.directions.length);
      }
    };
    return { directions: order.directions, key };
  }

  /** Each step has names and a key of its own, so that no object of one can pass for another's. */
  #newScratch(): Scratch {
    const { channel, prefix } = this.scratch;
    return { channel, sealer: new Sealer(generateKey()), prefix: `${prefix}${this.#steps++}/` };
  }
}
