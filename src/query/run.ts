/**
 * Joins a compiled SELECT to a schedule. This is where secrets meet requests, so nothing here stops
 * early: an error in a row or an exceeded bound is put aside, and the schedule runs to its end.
 */
import { BoundError, InternalError } from '../errors.js';
import type { Scratch } from '../oram/linear.js';
import type { Collector, Ordering, Pipeline, SelectRun } from '../sql/compiled.js';
import { PageBuilder } from '../table/page-builder.js';
import { Page } from '../table/page.js';
import { scanPages, type TableReader } from '../table/scan.js';
import type { Row } from '../table/schema.js';
import { formatBytes, formatCount, roundedBound } from '../units.js';
import { mapItems, type Batch, type Batches } from '../operators/batch.js';
import { selectClassic } from '../operators/select/classic.js';
import { lookUp, type Lookup } from '../indexes/index-lookup.js';
import { selectPadded } from '../operators/select/padded.js';
import { computedRecords, rowRecords, type RecordCodec } from '../operators/records.js';
import type { IndexSchedule, MemorySchedule, QuerySchedule } from '../plan/planner.js';
import type { RemoteSchedule } from '../plan/planner.js';
import type { SortSchedule } from '../plan/sort.js';
import { selectSegmented } from '../operators/select/segmented.js';
import type { Selection } from '../operators/select/selection.js';
import { ARRIVAL_ORDER, ObliviousSort } from '../operators/sort/sort.js';

export interface QueryInputs {
  run: SelectRun;
  streamed: TableReader;
  held: TableReader | undefined;
  lookup: Lookup | undefined;
  scratch: Scratch;
}

const UNLUCKY =
  'by a chance estimated at 2^-40 the IBLT could not hold or list the rows: run the query again';

export class QueryRun {
  /** To be thrown once `batches` has ended. No row is given after it is set. */
  failure: Error | undefined;

  constructor(
    private readonly schedule: QuerySchedule,
    private readonly inputs: QueryInputs,
  ) {}

  /** The result. None of it comes before the scan has ended. */
  async *batches(): AsyncGenerator<Batch<Row>> {
    const { selection, heldScan } = this.schedule;
    const { run, held } = this.inputs;
    if (held) for await (const page of scanPages(held, heldScan!, { kept: true })) run.hold(page);
    if (selection.plan === 'memory') yield await this.#scanInMemory(selection);
    else if (selection.plan === 'index') yield await this.#lookUp(selection);
    else yield* this.#throughScratch(selection);
  }

  async #scanInMemory({ scan, resultBytes }: MemorySchedule): Promise<Batch<Row>> {
    const collector = this.inputs.run.collector(resultBytes, this.schedule.bound);
    for await (const page of scanPages(this.inputs.streamed, scan)) collector.add(page);
    return this.#collected(collector);
  }

  async #lookUp(plan: IndexSchedule): Promise<Batch<Row>> {
    const { run, streamed, lookup } = this.inputs;
    const { types } = streamed;
    const bound = this.schedule.bound!;
    const collector = run.collector(plan.resultBytes, undefined);
    const builder = new PageBuilder(types, streamed.layout.shape.pageBytes);
    const flush = (): void => collector.add(new Page(builder.finish().bytes, types));
    let found = 0;
    await lookUp(lookup!, types, plan, (row) => {
      if (++found <= bound) while (!builder.add(row)) flush();
    });
    flush();
    if (found > bound) {
      this.failure = new BoundError(
        `the indexed range holds at least ${formatCount(found)} rows, more than the bound of ` +
          `${formatCount(bound)}: raise --max-rows, or count them with a scan`,
      );
    }
    return this.#collected(collector);
  }

  #collected(collector: Collector): Batch<Row> {
    const rows = this.#attempt(() => collector.finish().rows);
    return { slots: this.schedule.bound ?? Infinity, items: this.failure ? [] : rows! };
  }

  async *#throughScratch(plan: RemoteSchedule): AsyncGenerator<Batch<Row>> {
    const { gather, order, working } = this.schedule;
    const pipeline = this.inputs.run.pipeline(working / 8);
    let rows: Batches<Row> = this.#selected(plan, pipeline);
    if (gather) {
      rows = this.#sorted(rows, 'gather', gather, rowRecords(pipeline.inputTypes), pipeline.gather);
    }
    rows = this.#folded(rows, pipeline);
    if (order) {
      const records = computedRecords(pipeline.foldedTypes, order.recordBytes);
      rows = this.#sorted(rows, 'order', order, records, pipeline.order);
    }
    yield* mapItems(rows, (row) => (this.failure ? undefined : pipeline.emit(row)));
  }

  async *#selected(plan: RemoteSchedule, pipeline: Pipeline): AsyncGenerator<Batch<Row>> {
    const bound = this.schedule.bound!;
    let count = 0;
    let leftOut = 0;
    const selection: Selection = {
      table: this.inputs.streamed,
      scratch: this.inputs.scratch,
      select: (page) => {
        const rows = pipeline.select(page);
        const room = Math.max(0, bound - count);
        count += rows.length;
        return rows.subarray(0, room);
      },
      // A LIMIT would crowd its rows into the first hands, so a full hand passes them on to later ones.
      leftOut: (rows) => {
        count -= rows;
        leftOut += rows;
        pipeline.putBack(rows);
      },
      scanEnded: () => {
        const unmatched = pipeline.unmatched()[Symbol.iterator]();
        while (!unmatched.next().done) count++;
        this.#attempt(() => pipeline.check());
        const needed = Math.min(count + leftOut, pipeline.mostSelected);
        if (needed > bound) this.failure ??= boundExceeded(needed, bound);
        if (needed > count) this.failure ??= new InternalError(UNLUCKY);
      },
      peelingFailed: () => void (this.failure ??= new InternalError(UNLUCKY)),
    };
    const widen = (source: Row): Row => pipeline.widen(source);
    for await (const batch of mapItems(selectRows(plan, selection), widen)) {
      this.inputs.scratch.channel.announce({ slots: batch.slots });
      yield batch;
    }
    yield { slots: this.schedule.unmatchedSlots, items: this.failure ? [] : pipeline.unmatched() };
  }

  async *#folded(rows: Batches<Row>, pipeline: Pipeline): AsyncGenerator<Batch<Row>> {
    yield* mapItems(rows, (row) => pipeline.fold(row));
    const last = pipeline.endFold();
    this.#attempt(() => pipeline.check());
    yield { slots: 1, items: last ? [last] : [] };
  }

  async *#sorted(
    rows: Batches<Row>,
    label: string,
    schedule: SortSchedule,
    records: RecordCodec<Row>,
    ordering: Ordering | undefined,
  ): AsyncGenerator<Batch<Row>> {
    const order = ordering ?? ARRIVAL_ORDER;
    const sort = new ObliviousSort<Row>(this.inputs.scratch, label, schedule, records, order);
    await sort.load(rows);
    if (sort.overflowed) {
      this.failure ??= new BoundError(
        `too many groups are wider than the sort's ${schedule.recordBytes} bytes: ` +
          'select fewer aggregates, or raise --memory',
      );
    }
    for await (const batch of sort.items()) {
      if (sort.keysTooLong) this.failure ??= keysTooLong(schedule);
      yield batch;
    }
  }

  #attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      this.failure ??= error as Error;
      return undefined;
    }
  }
}

function selectRows(plan: RemoteSchedule, selection: Selection): Batches<Row> {
  if (plan.plan === 'classic') return selectClassic(plan, selection);
  return plan.plan === 'padded' ? selectPadded(plan, selection) : selectSegmented(plan, selection);
}

function keysTooLong({ longestKey }: SortSchedule): BoundError {
  return new BoundError(
    `some sort keys are alike in their first ${formatBytes(longestKey)}, which is all that fits ` +
      'in memory: order or group by shorter values, or raise --memory',
  );
}

function boundExceeded(count: number, bound: number): BoundError {
  const suggestedBound = roundedBound(count);
  return new BoundError(
    `the query selects ${count} rows, more than its bound of ${bound}: use --max-rows ${suggestedBound}`,
    { count, suggestedBound },
  );
}
