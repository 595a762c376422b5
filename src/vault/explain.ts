/** What a query will send and what it will show, worked out from public numbers alone. */
import { InputError } from '../errors.js';
import type { PlanName, PublicFacts } from '../plan/facts.js';
import { scheduleIfPossible, worstResultBytes } from '../plan/planner.js';
import type { QuerySchedule } from '../plan/planner.js';
import { timesWritten, type SortSchedule } from '../plan/sort.js';
import { requestCount, type Traffic } from '../store/traffic.js';
import { pageCount, type Layout } from '../table/layout.js';
import { widestRow } from '../table/shape.js';
import { counted, formatBytes } from '../units.js';
import type { Job } from './job.js';
import type { QueryOptions } from './options.js';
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

export interface Explanation extends PlanCost {
  reason: string;
  /** The plan's own numbers, such as cells, hashes and segments. */
  parameters: Record<string, number>;
  /** What the server will learn, in sentences. */
  serverLearns: string[];
  /** The other scanning plans, for the same bound or else for all rows. */
  alternatives: ((PlanCost & { caveat?: string }) | { plan: PlanName; refused: string })[];
  prices: typeof PRICES;
  link: Link;
}

export function explain(job: Job, prepared: PreparedSelect, options: ExplainOptions): Explanation {
  const { facts, schedule, select } = prepared;
  const link = linkOf(options);
  const cost = (other: QuerySchedule): PlanCost => {
    const roundTrips = callRoundTrips(job, { select, facts, schedule: other }, options.save);
    return planCost(other, callTraffic(job, select, other, options.save), roundTrips, link);
  };
  const alternatives = (['memory', 'classic', 'segmented', 'padded'] as const)
    .filter((plan) => plan !== schedule.selection.plan)
    .map((plan) => {
      const other = scheduleIfPossible({ ...facts, maxRows: facts.maxRows ?? 'all' }, plan);
      if (other instanceof InputError) return { plan, refused: other.message };
      return { ...cost(other), caveat: caveat(facts, other) };
    });
  return {
    ...cost(schedule),
    reason: reason(facts, schedule, options),
    parameters: parameters(schedule),
    serverLearns: serverLearns(facts, schedule),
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
    plan: schedule.selection.plan,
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

function caveat(facts: PublicFacts, { selection }: QuerySchedule): string | undefined {
  if (selection.plan !== 'memory') return facts.maxRows ? undefined : 'with --max-rows all';
  const mayNotFit = worstResultBytes(facts) > selection.resultBytes;
  return mayNotFit ? `if the result fits in ${formatBytes(selection.resultBytes)}` : undefined;
}

function reason(facts: PublicFacts, { selection }: QuerySchedule, { plan }: QueryOptions): string {
  if (plan && plan !== 'auto') return 'it was asked for by name';
  if (facts.maxRows === undefined) return 'no bound was given, so the result must fit in memory';
  const size = `the rows within the bound take at most ${formatBytes(worstResultBytes(facts))}`;
  return selection.plan === 'memory'
    ? `${size}, which fits in memory`
    : `${size}, too much for memory, and this is the cheapest of the other plans`;
}

function parameters({ selection, gather, order }: QuerySchedule): Record<string, number> {
  const sorts = [gather, order].filter((each) => each !== undefined);
  const total = (count: (each: SortSchedule) => number): number =>
    sorts.reduce((sum, each) => sum + count(each), 0);
  const sort = gather && {
    sortRuns: total(({ merge }) => merge?.loads ?? 1),
    sortWrites: total(timesWritten),
  };
  switch (selection.plan) {
    case 'memory':
      return { resultBytes: selection.resultBytes };
    case 'index':
      return { leaves: selection.leaves, blocksPerBatch: selection.batchWidth };
    case 'padded':
      return { slots: selection.slots, ...sort };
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
        ...sort,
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
        ...sort,
      };
    }
  }
}

function serverLearns(facts: PublicFacts, { selection, bound, order }: QuerySchedule): string[] {
  const shapeOf = (table: Layout): string =>
    `at most ${counted(table.shape.rows, 'row')} of up to ${formatBytes(widestRow(table.shape))}, ` +
    `in ${counted(pageCount(table), 'page')}`;
  const showsBound = selection.plan !== 'memory' || facts.saves;
  return [
    `Which table is read, and when. Its shape: ${shapeOf(facts.streamed)}.`,
    facts.held && `That it is joined to a smaller table: ${shapeOf(facts.held)}.`,
    `That the plan is ${selection.plan}, with a budget of ${formatBytes(facts.budget)}.`,
    showsBound && `The bound of ${counted(bound!, 'row')}, but not whether it is exceeded.`,
    selection.plan === 'index' && 'Which index is used, but not the key.',
    order && 'That the rows are ordered, grouped or deduplicated, but not which or by what.',
    facts.saves && 'That the result is saved.',
  ].filter((sentence) => typeof sentence === 'string');
}
