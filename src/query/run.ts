/**
 * Joins a compiled SELECT to a schedule. This is where secrets meet requests, so nothing here stops
 * early: an error in a row or an exceeded bound is put aside, and the schedule runs to its end.
 */
import { lookUpRange, rangeNotSeen, type IndexLookup } from '../indexes/index-lookup.js';
import { firstItems, mapItems, type SlotBatch } from '../operators/batch.js';
import { Budget, OverBudget } from '../operators/budget.js';
import { Failures } from '../operators/failures.js';
import { fitted } from '../operators/fit.js';
import { Collector } from '../operators/memory/collector.js';
import type { RunOptions } from '../operators/memory/driver.js';
import type { Scratch } from '../oram/linear.js';
import type { PublicFacts } from '../plan/facts.js';
import type { IndexReading, MemoryReading, QuerySchedule } from '../plan/planner.js';
import type { RemoteReading } from '../plan/planner.js';
import { SHARES } from '../plan/shares.js';
import type { CompiledSelect } from '../sql/compiled.js';
import { PageBuilder } from '../table/codecs/page-builder.js';
import { Page } from '../table/codecs/page.js';
import type { TableReader } from '../table/scan.js';
import type { Row } from '../table/schema.js';
import { Advisor, rangeTooLarge } from './advice.js';
import { Requests } from './requests.js';
import { StepRun, type StepContext } from './run-steps.js';
import { passesIn, rowsWanted, type PassesStage } from './stages.js';
import { StandIn } from './stand-in.js';

export interface Query {
  select: CompiledSelect;
  stages: PassesStage;
  facts: PublicFacts;
  schedule: QuerySchedule;
  /** Whether the user named the plan. */
  isPlanNamed: boolean;
}

export interface QueryInputs extends RunOptions {
  /** One for each of the facts' tables. */
  tables: TableReader[];
  lookup: IndexLookup | undefined;
  scratch: Scratch;
}

export class QueryRun {
  /** Set where the answer of a remote plan came from the run in memory beside it. */
  usedStandIn = false;
  readonly #failures = new Failures();
  readonly #requests: Requests;
  readonly #options: RunOptions;
  /** An error that is already worded. It comes before any other, and no row is given after it. */
  #refusal: { error: unknown } | undefined;
  #standIn: StandIn | undefined;
  #collector: Collector | undefined;

  constructor(
    private readonly query: Query,
    private readonly inputs: QueryInputs,
  ) {
    this.#requests = new Requests(inputs.tables, inputs.scratch, this.#failures);
    this.#options = { signal: inputs.signal };
    if (query.select.deferredError !== undefined) this.refuse(query.select.deferredError);
  }

  /** To be thrown once `batches` has ended. */
  get failure(): Error | undefined {
    if (this.#refusal) return this.#refusal.error as Error;
    if (this.usedStandIn || !this.#failures.first) return undefined;
    const advisor = new Advisor(this.query);
    const { error } = this.#failures.first;
    if (this.#collector) return advisor.inMemory(error, this.#collector);
    const standIn = this.#standIn;
    const decisive = standIn?.failure && !standIn.ranOut ? standIn.failure.error : error;
    return advisor.afterSteps(decisive);
  }

  /** The run goes on as usual, and then fails with this error. */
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
    await this.#requests.scan(scans, collector);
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
    for (const page of pages.splice(0)) await collector.add(0, page);
    await collector.endScan(0);
    return this.#collected(collector);
  }

  #startCollector(bytes: number, maxRows: number | undefined): Collector {
    const options = { ...this.#options, maxRows };
    return (this.#collector = new Collector(
      this.query.select.relation,
      new Budget(bytes),
      options,
    ));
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
    const steps = new StepRun({
      requests: this.#requests,
      failures,
      options: this.#options,
      beside,
    });
    const { form, batches } = steps.root(reading.root, stages, () => this.#rescan(reading));
    const values = mapItems(batches, failures.silent(form.values));

    let hasGivenRows = false;
    const noted = (row: Row): Row => ((hasGivenRows = true), row);
    let answer: Iterator<Row> | undefined;
    const takeAnswer = async (): Promise<void> => {
      if (!failures.any || hasGivenRows || this.#refusal) return;
      answer = await this.#standIn?.rows();
      this.usedStandIn = answer !== undefined;
    };
    // A consumer gets the stand-in's rows after the last request. A write needs them in its slots.
    const needsSlots = facts.saves || facts.feedsWrite;
    const room = { rows: schedule.result.rows };
    for await (const { slots, items } of mapItems(fitted(values, room, failures), noted)) {
      if (needsSlots) await takeAnswer();
      yield { slots, items: answer ? firstItems(answer, slots) : items };
    }
    if (!needsSlots) {
      await takeAnswer();
      if (answer) yield { slots: 0, items: firstItems(answer, Infinity) };
    } else if (answer && !answer.next().done) this.usedStandIn = false;
    this.inputs.signal?.throwIfAborted();
  }

  /** The stand-in that shares the steps' scans. A statement that only selects rows has no use for it. */
  #startBeside({ root, besideBytes }: RemoteReading): StepContext['beside'] {
    if (besideBytes === undefined || root.kind !== 'passes' || root.input.kind !== 'select') return;
    const { stages, schedule } = this.query;
    const passes = passesIn(stages);
    const isSorted = passes.some((pass) => pass.isSorted);
    // A total over all rows needs no slot at all, so the steps run empty and lend their memory.
    const isTotal = stages.oneRow && !isSorted;
    if (isTotal) this.#failures.add(new OverBudget());
    // Where a LIMIT keeps the selection within the bound, the steps cannot exceed it.
    const mayShrink = passes.length > 0 && rowsWanted(stages) > root.input.rows;
    const bytes = besideBytes + (isTotal ? root.input.held.bytes : 0);
    const standIn = isTotal || isSorted || mayShrink ? this.#startStandIn(bytes) : undefined;
    const { channel } = this.inputs.scratch;
    const { rowsPerPage } = this.inputs.tables[root.input.table].layout.shape;
    return {
      add: async (scan, page) => {
        if (root.sorts.length > 0) channel.announce({ scannedRows: rowsPerPage });
        await standIn?.add(scan, page);
      },
      endScan: async (scan) => standIn?.endScan(scan),
      scansEnded: () => standIn?.makeRoom(SHARES.besideScan * schedule.budget, this.#failures),
    };
  }

  /** The scans are sent in any case. Their pages are used only if the steps have failed. */
  async #rescan({ rescan }: RemoteReading): Promise<void> {
    if (!rescan) return;
    const standIn = this.#failures.any ? this.#startStandIn(rescan.bytes) : undefined;
    await this.#requests.scan(rescan.scans, standIn);
  }

  #startStandIn(bytes: number): StandIn {
    const { select, facts, schedule } = this.query;
    const bound = typeof facts.maxRows === 'number' ? facts.maxRows : Infinity;
    const maxRows = facts.saves || facts.feedsWrite ? schedule.result.rows : bound;
    return (this.#standIn = new StandIn(select.relation, bytes, { ...this.#options, maxRows }));
  }
}
