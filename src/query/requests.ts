/**
 * All the requests of a SELECT's steps: whole scans, selections and sorts. Each is given a schedule,
 * and sends just what that says. The rest of `query/` decides only what the slots hold.
 */
import { generateKey, Sealer } from '../crypto/sealer.js';
import type { SlotBatch, Batches } from '../operators/slots/batch.js';
import { Shortfall, type Failures } from '../operators/failures.js';
import type { RecordCodec } from '../operators/slots/records.js';
import { nullRow } from '../operators/slots/row-form.js';
import { selectClassic } from '../operators/select/classic.js';
import { selectPadded } from '../operators/select/padded.js';
import { selectSegmented } from '../operators/select/segmented.js';
import type { Selection } from '../operators/select/selection.js';
import { ObliviousSort, type Order } from '../operators/sort/sort.js';
import type { Scratch } from '../oram/linear.js';
import type { SortSchedule } from '../plan/sort.js';
import type { InMemory, SelectionSchedule } from '../plan/steps.js';
import type { Page } from '../table/codecs/page.js';
import { scanPages, type TableReader } from '../table/scan.js';
import type { Row } from '../table/schema.js';

/** The least that a row takes while it is sorted or grouped in memory. */
const LEAST_HELD_ROW_BYTES = 32;

/**
 * What takes the pages of some scans, by their place in the list. Both methods are silent: they keep
 * any error in the data for later, and throw only if the call is aborted.
 */
export interface PageSink {
  add(scan: number, page: Page): Promise<void>;
  endScan(scan: number): Promise<void>;
}

export interface Sorting<T> {
  records: RecordCodec<T>;
  order: Order<T>;
  /** Awaited before the last pass. If the query has failed by then, the sort has let go of its memory. */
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
  async scan({ scans, bytes }: InMemory, ...sinks: (PageSink | undefined)[]): Promise<void> {
    for (const [index, { table, scan }] of scans.entries()) {
      const announceCode = this.#announcerOfCode();
      for await (const page of scanPages(this.tables[table], scan)) {
        announceCode();
        for (const sink of sinks) await sink?.add(index, page);
      }
      this.announceHeldRows(this.tables[table].layout.shape.rows, bytes);
      for (const sink of sinks) await sink?.endScan(index);
    }
  }

  /** Allows time to sort or group, after a scan, as many of its `rows` as `bytes` could hold. */
  announceHeldRows(rows: number, bytes: number): void {
    const slots = Math.min(rows, Math.floor(bytes / LEAST_HELD_ROW_BYTES));
    this.scratch.channel.announce({ slots, comparisons: slots * Math.log2(1 + slots) });
  }

  /** The rows of a table that `chooser` selects, whole. */
  async *select(
    table: number,
    schedule: SelectionSchedule,
    chooser: Omit<Selection, 'table' | 'scratch'>,
  ): AsyncGenerator<SlotBatch<Row>> {
    const announceCode = this.#announcerOfCode();
    const select: Selection['select'] = (page) => {
      announceCode();
      return chooser.select(page);
    };
    const scratch = this.#newScratch();
    const selection = { ...chooser, select, table: this.tables[table], scratch };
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

  /** Operators generate their code at a scan's first page. Gives the function to call at each page. */
  #announcerOfCode(): () => void {
    let isFirstPage = true;
    return () => {
      if (isFirstPage) this.scratch.channel.announce({ compilations: 1 });
      isFirstPage = false;
    };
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
