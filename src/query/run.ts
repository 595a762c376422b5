/**
 * Joins a compiled SELECT to a schedule. This is where secrets meet requests, so nothing here stops
 * early: an error in a row or an exceeded bound is put aside, and the schedule runs to its end.
 */
import { lookUpRange, rangeNotSeen, type IndexLookup } from '../indexes/index-lookup.js';
import { firstItems, mapItems, type SlotBatch } from '../operators/slots/batch.js';
import { Budget, OverBudget } from '../operators/budget.js';
import { Failures } from '../operators/failures.js';
import { withinRoom } from '../operators/slots/fit.js';
import { Collector } from '../operators/memory/collector.js';
import type { RunOptions } from '../operators/memory/driver.js';
import type { Scratch } from '../oram/linear.js';
import { allRows } from '../plan/bound.js';
import type { IndexReading, MemoryReading, RemoteReading } from '../plan/planner.js';
import { SHARES } from '../plan/shares.js';
import { PageBuilder } from '../table/codecs/page-builder.js';
import { Page } from '../table/codecs/page.js';
import type { TableReader } from '../table/scan.js';
import type { Row } from '../table/schema.js';
import { Advisor, rangeTooLarge } from './advice.js';
import { Fallback } from './fallback.js';
import type { PlannedQuery } from './planned-query.js';
import { Requests } from './requests.js';
import { StepExecution, type StepContext } from './run-steps.js';
import { passesIn, rowsWanted } from './stages.js';

export interface QueryInputs extends RunOptions {
  /** One for each of the facts' tables. */
  tables: TableReader[];
  lookup: IndexLookup | undefined;
  scratch: Scratch;
}

export class QueryExecution {
  /** Set where the answer of a remote plan came from its in-memory fallback. */
  usedFallback = false;
  readonly #failures = new Failures();
  readonly #requests: Requests;
  readonly #options: RunOptions;
  /** An error that is already worded. It comes before any other, and no row is given after it. */
  #refusal: { error: unknown } | undefined;
  #fallback: Fallback | undefined;
  #collector: Collector | undefined;

  constructor(
    private readonly query: PlannedQuery,
    private readonly inputs: QueryInputs,
  ) {
    this.#requests = new Requests(inputs.tables, inputs.scratch, this.#failures);
    this.#options = { signal: inputs.signal, suspendPace: inputs.suspendPace };
    if (query.select.deferredError !== undefined) this.refuse(query.select.deferredError);
  }

  /** To be thrown once `batches` has ended. */
  get failure(): Error | undefined {
    if (this.#refusal) return this.#refusal.error as Error;
    if (this.usedFallback || !this.#failures.first) return undefined;
    const advisor = new Advisor(this.query);
    const { error } = this.#failures.first;
    if (this.#collector) return advisor.inMemory(error, this.#collector);
    const fallback = this.#fallback;
    const decisive = fallback?.failure && !fallback.ranOut ? fallback.failure.error : error;
    return advisor.afterSteps(decisive);
  }

  /** The requests go on as usual, and the query then fails with this error. */
  refuse(error: unknown): void {
    this.#refusal ??= { error };
    this.#failures.add(error);
  }

  /** The result. None of it comes before the last scan has ended. */
  async *batches(): AsyncGenerator<SlotBatch<Row>> {
    const { reading } = this.query.schedule;
    if (reading.plan === 'memory') yield await this.#scanInMemory(reading);
    else if (reading.plan === 'index') yield await this.#lookUp(reading);
    else yield* this.#throughScratch(reading);
  }

  async #scanInMemory({ scans, bytes }: MemoryReading): Promise<SlotBatch<Row>> {
    const collector = this.#startCollector(bytes, this.query.schedule.bound);
    await this.#requests.scan({ scans, bytes }, collector);
    return this.#collected(collector);
  }

  async #lookUp(reading: IndexReading): Promise<SlotBatch<Row>> {
    const [table] = this.inputs.tables;
    const { types, layout } = table;
    const bound = this.query.schedule.bound!;
    const builder = new PageBuilder(types, layout.shape.pageBytes);
    // The rows within the bound are sure to fit, and are worked on once the lookup has ended.
    const pages: Page[] = [];
    const positions: number[] = [];
    const flush = (): void => {
      const page = new Page(builder.finish().bytes, types);
      page.positions = positions.splice(0);
      pages.push(page);
    };
    let found = 0;
    const { isComplete } = await lookUpRange(
      this.inputs.lookup!,
      table,
      reading,
      (row, position) => {
        found++;
        if (found > bound) return;
        while (!builder.add(row)) flush();
        positions.push(position);
      },
    );
    flush();
    if (found > bound) this.refuse(rangeTooLarge(found, bound));
    else if (!isComplete) this.refuse(rangeNotSeen());
    const collector = this.#startCollector(
      reading.bytes,
      this.query.facts.saves ? bound : undefined,
    );
    this.inputs.scratch.channel.announce({ scannedRows: bound, slots: bound });
    for (const page of pages.splice(0)) await collector.add(0, page);
    await collector.endScan(0);
    return this.#collected(collector);
  }

  #startCollector(bytes: number, maxRows: number | undefined): Collector {
    const { relation } = this.query.select;
    this.#collector = new Collector(relation, new Budget(bytes), { ...this.#options, maxRows });
    return this.#collector;
  }

  async #collected(collector: Collector): Promise<SlotBatch<Row>> {
    const result = await collector.finish().catch((error) => this.#failures.add(error));
    this.inputs.signal?.throwIfAborted();
    const items = this.#failures.any ? [] : result!.rows;
    return { slots: this.query.schedule.result.slots, items };
  }

  async *#throughScratch(reading: RemoteReading): AsyncGenerator<SlotBatch<Row>> {
    const { stages, schedule, facts } = this.query;
    const failures = this.#failures;
    const beside = this.#startBeside(reading);
    const steps = new StepExecution({
      requests: this.#requests,
      failures,
      options: this.#options,
      beside,
    });
    const { form, batches } = steps.root(reading.root, stages, () => this.#rescan(reading));
    const values = mapItems(batches, failures.silent(form.values));

    let hasGivenRows = false;
    const noted = (row: Row): Row => {
      hasGivenRows = true;
      return row;
    };
    let answer: Iterator<Row> | undefined;
    const takeAnswer = async (): Promise<void> => {
      if (!failures.any || hasGivenRows || this.#refusal) return;
      answer = await this.#fallback?.rows();
      this.usedFallback = answer !== undefined;
    };
    // A consumer gets the fallback's rows after the last request. A write needs them in its slots.
    const needsSlots = facts.saves || facts.feedsWrite;
    let isFirstBatch = true;
    const room = { rows: schedule.result.rows };
    for await (const { slots, items } of mapItems(withinRoom(values, room, failures), noted)) {
      this.inputs.scratch.channel.announce(needsSlots ? { slots } : { outputRows: slots });
      if (needsSlots && isFirstBatch) this.#announceFallbackEnd(reading);
      isFirstBatch = false;
      if (needsSlots) await takeAnswer();
      yield { slots, items: answer ? firstItems(answer, slots) : items };
    }
    if (!needsSlots) {
      await takeAnswer();
      if (answer) yield { slots: 0, items: firstItems(answer, Infinity) };
    } else if (answer) {
      // An answer with more rows than the slots took is no answer, so the steps' failure holds.
      this.usedFallback = answer.next().done === true;
    }
    this.inputs.signal?.throwIfAborted();
  }

  /** A fallback that shares the scans ends its grouping or its order only when its rows are needed. */
  #announceFallbackEnd({ besideBytes }: RemoteReading): void {
    if (besideBytes === undefined) return;
    this.#requests.announceHeldRows(allRows(this.query.facts), besideBytes);
  }

  /**
   * The fallback that shares the steps' scans. Whether there is one is secret: a statement that only
   * selects rows has no use for it. So its work is announced either way.
   */
  #startBeside({ root, besideBytes }: RemoteReading): StepContext['beside'] {
    if (besideBytes === undefined || root.kind !== 'passes' || root.input.kind !== 'select') return;
    const { stages, schedule, facts } = this.query;
    const passes = passesIn(stages);
    const isSorted = passes.some((pass) => pass.isSorted);
    // A total over all rows needs no slot at all, so the steps run empty and lend their memory.
    const isTotal = stages.oneRow && !isSorted;
    if (isTotal) this.#failures.add(new OverBudget());
    // Where a LIMIT keeps the selection within the bound, the steps cannot exceed it.
    const mayShrink = passes.length > 0 && rowsWanted(stages) > root.input.rows;
    const bytes = besideBytes + (isTotal ? root.input.held.bytes : 0);
    const fallback = isTotal || isSorted || mayShrink ? this.#startFallback(bytes) : undefined;
    const { channel } = this.inputs.scratch;
    return {
      add: async (scan, page) => {
        const { rowsPerPage } = facts.tables[facts.outline.scans[scan]].shape;
        // With no sort it does next to nothing, or else it works in place of the steps.
        if (root.sorts.length > 0) channel.announce({ scannedRows: rowsPerPage });
        await fallback?.add(scan, page);
      },
      endScan: async (scan) => fallback?.endScan(scan),
      scansEnded: () => fallback?.makeRoom(SHARES.besideScan * schedule.budget, this.#failures),
    };
  }

  /** The scans are sent in any case. Their pages are used only if the steps have failed. */
  async #rescan({ rescan }: RemoteReading): Promise<void> {
    if (!rescan) return;
    const fallback = this.#failures.any ? this.#startFallback(rescan.bytes) : undefined;
    await this.#requests.scan(rescan, fallback);
  }

  #startFallback(bytes: number): Fallback {
    const { select, facts, schedule } = this.query;
    const bound = typeof facts.maxRows === 'number' ? facts.maxRows : Infinity;
    const maxRows = facts.saves || facts.feedsWrite ? schedule.result.rows : bound;
    this.#fallback = new Fallback(select.relation, bytes, { ...this.#options, maxRows });
    return this.#fallback;
  }
}
