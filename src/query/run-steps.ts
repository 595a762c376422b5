/**
 * Runs the steps of a remote plan. Each method pairs a step, which is public, with its stage, which
 * is secret. Every count of slots comes from the step, and the stage only fills them. Nothing here
 * stops early: what goes wrong is kept in `failures`, and the slots are empty from then on.
 */
import {
  firstItems,
  flatMapItems,
  followedBy,
  mapItems,
  oneAfterAnother,
} from '../operators/slots/batch.js';
import type { SlotBatch, Batches } from '../operators/slots/batch.js';
import { Budget } from '../operators/budget.js';
import type { Failures } from '../operators/failures.js';
import { withinRoom } from '../operators/slots/fit.js';
import { HeldJoins } from '../operators/join/held-joins.js';
import { keyOrder, sideRecords, type SideRow } from '../operators/join/key-pass.js';
import { DirectJoin, PairingJoin } from '../operators/join/sort-join.js';
import { SortedSides } from '../operators/join/sorted-sides.js';
import { Chain } from '../operators/memory/chain.js';
import { Collector } from '../operators/memory/collector.js';
import type { RunOptions } from '../operators/memory/driver.js';
import { expanded, orderOf, PassLine, workedOut, type Flow } from '../operators/slots/pass-line.js';
import { computedRecords } from '../operators/slots/records.js';
import { storedAsIs } from '../operators/slots/row-form.js';
import { ibltFailure, RowChooser } from '../operators/select/row-chooser.js';
import { ARRIVAL_ORDER, type Order } from '../operators/sort/sort.js';
import { Spread, type Copier } from '../operators/slots/spread.js';
import type { SortSchedule } from '../plan/sort.js';
import type { ComputeStep, PassesStep, ProbeStep, SelectStep } from '../plan/steps.js';
import type { SortJoinStep, SpreadSchedule, Step } from '../plan/steps.js';
import { canFail } from '../sql/typed.js';
import { fieldsOf, type Relation, type Scan } from '../sql/relation.js';
import type { ColumnType, Row } from '../table/schema.js';
import type { PageSink, Requests } from './requests.js';
import { rowsWanted, streamedBelow } from './stages.js';
import type { JoinStage, Operation, PassesStage, Stage } from './stages.js';

export interface StepContext {
  requests: Requests;
  failures: Failures;
  options: RunOptions;
  /** The in-memory fallback, where it shares the steps' scans. It sees every page of them. */
  beside: (PageSink & { scansEnded(): void }) | undefined;
}

type StageOfKind<Kind> = Stage & { kind: Kind };

export class StepExecution {
  readonly #requests: Requests;
  readonly #failures: Failures;

  constructor(private readonly context: StepContext) {
    this.#requests = context.requests;
    this.#failures = context.failures;
  }

  /** `beforeOutput` is awaited before the last sort's last pass or, with no sort, the last batch. */
  root(
    step: PassesStep | ComputeStep,
    stage: PassesStage,
    beforeOutput: () => Promise<void>,
  ): Flow {
    if (step.kind === 'compute') return this.#compute(step, stage.relation);
    return this.#passes(step, stage, beforeOutput);
  }

  #flow(step: Step, stage: Stage, wanted = Infinity): Flow {
    switch (step.kind) {
      case 'compute':
        return this.#compute(step, stage.relation, wanted);
      case 'select':
        return this.#select(step, stage, wanted);
      case 'probe':
        return this.#probe(step, stage, wanted);
      case 'passes':
        return this.#passes(step, stage as PassesStage);
      case 'sortJoin':
        return this.#then(this.#sortJoin(step, stage as JoinStage, wanted), stage.after);
      case 'expand': {
        const { input, node } = stage as StageOfKind<'expand'>;
        return this.#then(expanded(this.#flow(step.input, input), node), stage.after);
      }
      case 'union': {
        const { inputs, node } = stage as StageOfKind<'union'>;
        const flows = step.inputs.map((input, at) =>
          workedOut(this.#flow(input, inputs[at]), node.fields, this.#failures),
        );
        const batches = oneAfterAnother(flows.map((flow) => flow.batches));
        return this.#then({ form: flows[0].form, batches }, stage.after);
      }
    }
  }

  #compute(step: ComputeStep, relation: Relation, wanted = Infinity): Flow {
    const { requests, failures, options } = this.context;
    const fields = fieldsOf(relation);
    /** With nothing to scan, rows are made as they are taken, so a series may be longer than memory. */
    async function* made(): AsyncGenerator<SlotBatch<Row>> {
      const chain = new Chain(relation, undefined, new Budget(step.bytes), options);
      await chain.ready();
      function* rows(): Generator<Row> {
        for (const chunk of chain.end()) yield* chunk.rows(fields);
        if (chain.failure) throw chain.failure.error;
      }
      yield { slots: step.slots, items: firstItems(failures.items(rows), wanted) };
    }
    async function* collected(): AsyncGenerator<SlotBatch<Row>> {
      const collector = failures.any
        ? undefined
        : new Collector(relation, new Budget(step.bytes), options);
      await requests.scan(step, collector);
      const result = await collector?.finish().catch((error) => failures.add(error));
      yield { slots: step.slots, items: result?.rows ?? [] };
    }
    const batches = step.scans.length > 0 ? collected() : made();
    return {
      form: storedAsIs(fields),
      batches: withinRoom(batches, { rows: step.rows, wanted }, failures),
    };
  }

  #select(step: SelectStep, stage: Stage, wanted: number): Flow {
    const { requests, failures, options, beside } = this.context;
    const scan = streamedBelow(stage, step.held.joins).node as Scan;
    const joins = new HeldJoins(stage.relation, scan, failures);
    const triesRows = stage.after.some(
      (each) => each.kind === 'project' && each.outputs.some(({ value }) => canFail(value)),
    );
    const chooser = new RowChooser(
      joins,
      { most: step.rows, wanted, triesRows },
      failures,
      options,
    );
    const lastScan = step.held.scans.length;
    const whole = requests.select(step.table, step.selection, {
      select: async (page) => {
        await beside?.add(lastScan, page);
        return chooser.choose(page);
      },
      leftOut: (rows) => chooser.leaveOut(rows),
      scanEnded: () => {
        requests.scratch.channel.announce({ slots: step.held.leftoverSlots });
        chooser.end();
        beside?.scansEnded();
      },
      peelingFailed: () => failures.add(ibltFailure()),
    });
    const selected = mapItems(whole, (row) =>
      failures.any ? undefined : scan.fields.map(({ column }) => row[column]),
    );
    const source = { form: storedAsIs(scan.fields), batches: selected };
    // Rows that have only passed filters come back as they went, and need not pass them again.
    const isFinal = step.held.joins === 0 && joins.onlyFilters;
    return this.#heldJoins(step, joins, source, { wanted, isFinal });
  }

  #probe(step: ProbeStep, stage: Stage, wanted: number): Flow {
    const input = streamedBelow(stage, step.held.joins);
    const joins = new HeldJoins(stage.relation, input.relation, this.#failures);
    return this.#heldJoins(step, joins, this.#flow(step.input, input), { wanted, isFinal: false });
  }

  /** Scans the held inputs, and then passes the source's rows by them. */
  #heldJoins(
    { held, rows }: SelectStep | ProbeStep,
    joins: HeldJoins,
    source: Flow,
    { wanted, isFinal }: { wanted: number; isFinal: boolean },
  ): Flow {
    const { requests, failures, options, beside } = this.context;
    const { spread, queue, leftoverSlots } = held;
    const joined = (stored: Iterable<Row>): Iterable<Row> =>
      isFinal ? stored : failures.items(() => joins.rowsOf(stored, source.form));
    const paired = spread
      ? this.#spread(spread, source.batches, joins.copier(source.form, wanted))
      : flatMapItems(source.batches, joined);
    const leftovers = (): Iterable<Row> => (isFinal ? [] : failures.items(() => joins.leftovers()));
    const all = followedBy(paired, leftoverSlots + (queue?.slots ?? 0), leftovers);
    async function* batches(): AsyncGenerator<SlotBatch<Row>> {
      const chain = joins.start(held.bytes, options);
      await requests.scan(held, failures.any ? undefined : chain, beside);
      if (!failures.any) await joins.ready();
      yield* withinRoom(all, { rows, wanted, queue }, failures);
      joins.close();
    }
    return { form: joins.form, batches: batches() };
  }

  async *#spread(
    schedule: SpreadSchedule,
    input: Batches<Row>,
    copier: Copier,
  ): AsyncGenerator<SlotBatch<Row>> {
    const failures = this.#failures;
    const spread = new Spread(copier);
    const records = followedBy(
      mapItems(
        input,
        failures.silent((row: Row) => spread.record(row)),
      ),
      schedule.placeholders,
      () => failures.items(() => spread.placeholders(schedule.placeholders)),
    );
    const sorted = this.#sortRows(schedule.sort, records, spread.types, spread.order);
    yield* mapItems(
      sorted,
      failures.silent((record: Row) => spread.copy(record)),
    );
    failures.attempt(() => spread.end());
  }

  #sortJoin(step: SortJoinStep, stage: JoinStage, wanted: number): Flow {
    const failures = this.#failures;
    const { byKey, groupBytes, pairing, rows } = step;
    const [streamed, held] = [
      this.#flow(step.streamed, stage.streamed),
      this.#flow(step.held, stage.held),
    ];
    const holdsLeft = stage.node.held === 'left';
    const [left, right] = holdsLeft ? [held, streamed] : [streamed, held];
    const sides = new SortedSides(stage.node, left.form, right.form);
    const tagged = (flow: Flow): Batches<SideRow> => {
      const isGathered = flow === (sides.gathersLeft ? left : right);
      return mapItems(flow.batches, (stored) => ({ isGathered, stored }));
    };
    const sorted = this.#requests.sort(byKey, oneAfterAnother([streamed, held].map(tagged)), {
      records: sideRecords(sides, byKey.recordBytes),
      order: keyOrder(sides),
    });

    if ('queue' in pairing) {
      const { queue } = pairing;
      const join = new DirectJoin(sides, groupBytes);
      const pairs = flatMapItems(sorted, (items) => failures.items(() => join.rows(items)));
      const all = followedBy(pairs, queue.slots, () => failures.items(() => join.end()));
      const room = { rows, wanted, queue, needed: () => join.needed };
      return { form: sides.output, batches: withinRoom(all, room, failures) };
    }
    const join = new PairingJoin(sides, groupBytes);
    const requested = mapItems(
      sorted,
      failures.silent((row: SideRow) => join.request(row)),
    );
    const copies = this.#spread(pairing.spread, requested, join);
    const byPartner = this.#sortRows(pairing.byPartner, copies, join.types, join.byPartner);
    const met = followedBy(
      mapItems(
        byPartner,
        failures.silent((record: Row) => join.meet(record)),
      ),
      1,
      () => failures.items(() => join.endMeeting()),
    );
    const byRow = this.#sortRows(pairing.byRow, met, join.types, join.byRow);
    const settled = mapItems(
      byRow,
      failures.silent((record: Row) => join.settle(record)),
    );
    return { form: sides.output, batches: withinRoom(settled, { rows, wanted }, failures) };
  }

  /** A step may have more sorts than its stage needs. Those come last, and change nothing. */
  #passes(step: PassesStep, stage: PassesStage, beforeOutput?: () => Promise<void>): Flow {
    const { sorts, endSlots } = step;
    const budget = new Budget(step.bytes);
    const input = this.#flow(step.input, stage.input, rowsWanted(stage));
    let { batches } = input;
    let line = new PassLine(input.form, this.#failures);
    let sorted = 0;

    const sortBy = (order: Order<Row>): void => {
      const [schedule, before] = [sorts[sorted++], line];
      const passed = followedBy(before.rows(batches), endSlots, () => before.end());
      const rows = withinRoom(passed, { rows: schedule.keep }, this.#failures);
      const hook = sorted === sorts.length ? beforeOutput : undefined;
      batches = this.#sortRows(schedule, rows, before.form.types, order, hook);
      line = new PassLine(before.form, this.#failures);
    };
    for (const operation of [...stage.operations, ...stage.after]) {
      if (operation.kind === 'pass' && operation.isSorted)
        sortBy(orderOf(line.form, operation.pass.order));
      extend(line, operation, budget);
    }
    while (sorted < sorts.length) sortBy(ARRIVAL_ORDER);

    async function* output(): AsyncGenerator<SlotBatch<Row>> {
      yield* line.rows(batches);
      const last = [...line.end()];
      if (sorts.length === 0) await beforeOutput?.();
      yield { slots: endSlots, items: last };
    }
    return { form: line.form, batches: output() };
  }

  #sortRows(
    schedule: SortSchedule,
    rows: Batches<Row>,
    types: ColumnType[],
    order: Order<Row>,
    beforeOutput?: () => Promise<void>,
  ): Batches<Row> {
    const records = computedRecords(types, schedule.recordBytes);
    return this.#requests.sort(schedule, rows, { records, order, beforeOutput });
  }

  #then({ form, batches }: Flow, operations: readonly Operation[]): Flow {
    const line = new PassLine(form, this.#failures);
    for (const operation of operations) extend(line, operation, new Budget(0));
    return { form: line.form, batches: line.rows(batches) };
  }
}

function extend(line: PassLine, operation: Operation, budget: Budget): void {
  if (operation.kind === 'filter') line.filter(operation.condition);
  else if (operation.kind === 'project') line.project(operation.outputs);
  else line.pass(operation.pass, budget, operation.node.kind === 'sort');
}
