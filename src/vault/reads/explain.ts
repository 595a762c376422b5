/** What a query will send and what it will show, worked out from public numbers alone. */
import { InputError } from '../../errors.js';
import type { PlanName, PublicFacts } from '../../plan/facts.js';
import { isSimple } from '../../plan/outline.js';
import { isSureToFit, scheduleIfPossible, worstBytes } from '../../plan/planner.js';
import type { QuerySchedule } from '../../plan/planner.js';
import { timesWritten, type SortSchedule } from '../../plan/sort.js';
import { allSteps, selectionsOf, sortsOf, type SelectionSchedule } from '../../plan/steps.js';
import { requestCount, type Traffic } from '../../store/traffic.js';
import { pageCount, type TableLayout } from '../../table/layout.js';
import { widestRow } from '../../table/shape.js';
import { counted, formatBytes } from '../../units.js';
import { explainSteps, type ExplainedStep } from './explain-steps.js';
import type { CallContext } from '../calls/context.js';
import type { QueryOptions } from '../options.js';
import { callRoundTrips, callTraffic, type PreparedSelect } from './prepare.js';

/** Rough list prices of S3, in dollars. A DELETE is free. */
const PRICES = { millionGets: 0.4, millionPuts: 5, gigabyteOut: 0.09 };

/** The network for which times are estimated. */
export interface Link {
  /** The time of one round trip. Default: 30, as from a nearby machine to S3. */
  latencyMs: number;
  /** In each direction. Default: 100 million. */
  bytesPerSecond: number;
}

/** The options of the query, and the network that it would run on. */
export type ExplainOptions = QueryOptions & Partial<Link>;

/** The traffic, time and price of a statement under one plan. */
export interface PlanCost extends Traffic {
  plan: PlanName;
  requests: number;
  /** How often the client waits for the store, as `countRoundTrips` counts it. */
  roundTrips: number;
  /** The round trips and the bytes, on `link`. It leaves out the client's own work, and pacing. */
  seconds: number;
  /** The most that the query keeps on the server while it runs. */
  scratchBytes: number;
  /** The chance that the query fails and must be run again. It is never wrong. */
  failureProbability: number;
  dollars: number;
}

/** What a statement would send, cost and reveal, beside the other plans. */
export interface Explanation extends PlanCost {
  reason: string;
  /** The plan's own numbers, such as cells, hashes and segments. */
  parameters: Record<string, number>;
  /** The steps, as a tree. */
  steps: ExplainedStep;
  /** What the server will learn, in sentences. */
  serverLearns: string[];
  /** The other scanning plans, for the same bound or else for all rows. */
  alternatives: ((PlanCost & { caveat?: string }) | { plan: PlanName; refused: string })[];
  prices: typeof PRICES;
  link: Link;
}

export function explain(
  context: CallContext,
  prepared: PreparedSelect,
  options: ExplainOptions,
): Explanation {
  const { facts, schedule, select } = prepared;
  const link = linkOf(options);
  const names = prepared.tables.map(({ name }) => name);
  const cost = (other: QuerySchedule): PlanCost => {
    const call = { ...prepared, schedule: other };
    const roundTrips = callRoundTrips(context, call, options.save);
    return planCost(other, callTraffic(context, call, options.save), roundTrips, link);
  };
  const alternatives = (['memory', 'classic', 'segmented', 'padded'] as const)
    .filter((plan) => plan !== schedule.reading.plan)
    .map((plan) => {
      const other = scheduleIfPossible({ ...facts, maxRows: facts.maxRows ?? 'all' }, plan);
      if (other instanceof InputError) return { plan, refused: other.message };
      return { ...cost(other), caveat: caveat(facts, other) };
    });
  return {
    ...cost(schedule),
    reason: reason(facts, schedule, options),
    parameters: parameters(schedule),
    steps: explainSteps(schedule, select.relation, names),
    serverLearns: serverLearns(facts, schedule, names),
    alternatives,
    prices: { ...PRICES },
    link,
  };
}

function linkOf({ latencyMs = 30, bytesPerSecond = 100e6 }: ExplainOptions): Link {
  if (!(Number.isFinite(latencyMs) && latencyMs >= 0)) {
    throw new InputError('the latency must be a number of milliseconds, from 0');
  }
  if (!(Number.isFinite(bytesPerSecond) && bytesPerSecond > 0)) {
    throw new InputError('the bandwidth must be a positive number of bytes a second');
  }
  return { latencyMs, bytesPerSecond };
}

function planCost(
  schedule: QuerySchedule,
  traffic: Traffic,
  roundTrips: number,
  link: Link,
): PlanCost {
  const { scratchBytes, failureProbability } = schedule;
  const requests =
    traffic.gets * PRICES.millionGets + (traffic.puts + traffic.lists) * PRICES.millionPuts;
  return {
    plan: schedule.reading.plan,
    requests: requestCount(traffic),
    roundTrips,
    seconds:
      (roundTrips * link.latencyMs) / 1000 +
      (traffic.bytesDown + traffic.bytesUp) / link.bytesPerSecond,
    ...traffic,
    scratchBytes,
    failureProbability,
    dollars: requests / 1e6 + (traffic.bytesDown / 1e9) * PRICES.gigabyteOut,
  };
}

function caveat(facts: PublicFacts, { reading }: QuerySchedule): string | undefined {
  if (reading.plan !== 'memory') return facts.maxRows ? undefined : 'with --max-rows all';
  return isSureToFit(facts) ? undefined : `if what it holds fits in ${formatBytes(reading.bytes)}`;
}

function reason(facts: PublicFacts, { reading }: QuerySchedule, { plan }: QueryOptions): string {
  if (plan && plan !== 'auto') return 'it was asked for by name';
  if (facts.maxRows === undefined) return 'no bound was given, so the result must fit in memory';
  const size = `the rows within the bound take at most ${formatBytes(worstBytes(facts))}`;
  return reading.plan === 'memory'
    ? `${size}, which fits in memory`
    : `${size}, too much for memory, and this is the cheapest of the other plans`;
}

function parameters({ reading }: QuerySchedule): Record<string, number> {
  if (reading.plan === 'memory') return { resultBytes: reading.bytes };
  if (reading.plan === 'index')
    return { leaves: reading.leaves, blocksPerBatch: reading.batchWidth };
  const sorts = allSteps(reading.root).flatMap(sortsOf);
  const total = (count: (each: SortSchedule) => number): number =>
    sorts.reduce((sum, each) => sum + count(each), 0);
  const sorting = {
    sortRuns: total(({ merge }) => merge?.loads ?? 1),
    sortWrites: total(timesWritten),
  };
  // Of several selections, the one with the most slots.
  const [selection] = selectionsOf(reading.root).sort((a, b) => b.slots - a.slots);
  return { ...(selection && selectionParameters(selection)), ...(sorts.length > 0 && sorting) };
}

function selectionParameters(selection: SelectionSchedule): Record<string, number> {
  switch (selection.plan) {
    case 'padded':
      return { slots: selection.slots };
    case 'classic': {
      const { hashes, cells, blocks, batchRecords, accesses: oramAccesses, pieces } = selection;
      return {
        hashes,
        cells,
        pieceBytes: pieces.bytes,
        blocks,
        batchRecords,
        oramAccesses,
        peelingBatches: selection.peeling.batches,
        accessesPerBatch: selection.peeling.batch,
      };
    }
    case 'segmented': {
      const { segments, backlog, segment, pieces, scan } = selection;
      const { hashes, cells: cellsPerSegment } = segment;
      return {
        segments,
        hashes,
        cellsPerSegment,
        pieceBytes: pieces.bytes,
        runPages: scan.runPages,
        backlogPieces: backlog * segment.capacity,
      };
    }
  }
}

function serverLearns(
  facts: PublicFacts,
  { reading, bound }: QuerySchedule,
  names: string[],
): string[] {
  const { outline, tables, saves } = facts;
  const shapeOf = (table: TableLayout): string =>
    `at most ${counted(table.shape.rows, 'row')} of up to ${formatBytes(widestRow(table.shape))}, ` +
    `in ${counted(pageCount(table), 'page')}`;
  const reads =
    outline.scans.length === 1
      ? [`Which table is read, and when. Its shape: ${shapeOf(tables[0])}.`]
      : tables.map(
          (table, at) => `That "${names[at]}" is read, and when. Its shape: ${shapeOf(table)}.`,
        );
  const isRemote = 'root' in reading;
  const simple = isSimple(outline.root);
  const order = outline.scans.map((table) => names[table]).join(', ');
  return [
    ...reads,
    outline.scans.length > 1 &&
      (simple || !isRemote) &&
      `The order of the scans (${order}), but not how their rows are joined or combined.`,
    `That the plan is ${reading.plan}, with a budget of ${formatBytes(facts.budget)}.`,
    (reading.plan !== 'memory' || saves) &&
      `The bound of ${counted(bound!, 'row')}, but not whether it is exceeded.`,
    reading.plan === 'index' && 'Which index is used, but not the key.',
    isRemote &&
      simple &&
      outline.root.sorts > 0 &&
      'That the rows are ordered, grouped or deduplicated, but not which or by what.',
    isRemote &&
      !simple &&
      'The tree of steps: which inputs are joined or united, and where there are sorts, windows, ' +
        "grouping sets, totals or computed rows. Not a join's kind, or any key or condition.",
    saves && 'That the result is saved.',
  ].filter((sentence) => typeof sentence === 'string');
}
