/** A query's whole schedule, from public facts. Its `traffic` is exactly what the store will see. */
import { InputError } from '../errors.js';
import { oramFailureProbability } from '../oram/cost.js';
import { traffic, type Traffic } from '../store/traffic.js';
import { scheduleScan, storedBytes, type Layout, type ScanSchedule } from '../table/layout.js';
import { widestRow, worstTotal } from '../table/shape.js';
import { formatBytes, GiB, KiB, MiB } from '../units.js';
import { scheduleClassic, type ClassicSchedule } from './classic.js';
import { FAILURE_TARGET, type PlanName, type PublicFacts } from './facts.js';
import { lastingSpillRoom, lookupCost, savedArray, savingTraffic } from './lasting.js';
import type { IndexLayout, LookupCost, SlotArray } from './lasting.js';
import { schedulePadded, type PaddedSchedule } from './padded.js';
import { largestBlock, scheduleSegmented, type SegmentedSchedule } from './segmented.js';
import { slotSize, type SlotSize } from './slot-size.js';
import { scheduleSort, type SortSchedule } from './sort.js';

export interface MemorySchedule {
  plan: 'memory';
  scan: ScanSchedule;
  /** The room for the result. */
  resultBytes: number;
  scratchBytes: 0;
  failureProbability: 0;
  traffic: Traffic;
}

export interface IndexSchedule extends LookupCost {
  plan: 'index';
  resultBytes: number;
  scratchBytes: 0;
  failureProbability: number;
}

/** The plans that pass the selected rows through the server. */
export type RemoteSchedule = ClassicSchedule | SegmentedSchedule | PaddedSchedule;

export interface QuerySchedule {
  /** The bound on rows, where the user or the plan sets one. */
  bound: number | undefined;
  /** The budget less what a join's held table takes. */
  working: number;
  heldScan: ScanSchedule | undefined;
  /** Slots for the held rows that a join keeps without a partner, whatever kind of join it is. */
  unmatchedSlots: number;
  selection: MemorySchedule | IndexSchedule | RemoteSchedule;
  /**
   * A statement that sorts has both, so that ORDER BY, GROUP BY and DISTINCT look alike in any
   * combination. The `padded` plan always has the first, to close its gaps.
   */
  gather: SortSchedule | undefined;
  order: SortSchedule | undefined;
  save: { compaction: SortSchedule; array: SlotArray } | undefined;
  scratchBytes: number;
  failureProbability: number;
  traffic: Traffic;
}

/** What a held row, or a row of a result in memory, costs beyond its bytes. */
const HELD_ROW_OVERHEAD = 64;
const RESULT_ROW_OVERHEAD = 192;
/** How much wider than a source row a group may be: sixteen averages, or 22 other aggregates. */
const GROUP_ALLOWANCE = 176;
/** The first sort writes and reads each slot that it is given once; after that only `keep` move. */
const SLOT_MOVES = 2;
/** Cells lie in one typed array, and their offsets must fit in 31 bits. */
const MOST_IBLT_MEMORY = 2 * GiB;
const LEAST_WORKING_MEMORY = 160 * KiB;

/** A budget is never less than four pages, which only a table with very wide rows notices. */
export function effectiveBudget(budget: number, ...tables: (Layout | undefined)[]): number {
  return Math.max(budget, ...tables.map((table) => 4 * (table?.shape.pageBytes ?? 0)));
}

function workingMemory({ streamed, held, budget }: PublicFacts): number {
  const total = effectiveBudget(budget, streamed, held);
  if (!held) return total;
  const heldBytes = storedBytes(held) + HELD_ROW_OVERHEAD * held.shape.rows;
  const rest = Math.max(LEAST_WORKING_MEMORY, 2.5 * streamed.shape.pageBytes, heldBytes / 4);
  if (heldBytes + rest <= total) return total - heldBytes;
  throw new InputError(
    `a join holds its smaller table in memory, and that takes ${formatBytes(heldBytes)}: ` +
      `use --memory ${Math.ceil((heldBytes + rest) / MiB)}MiB`,
  );
}

function allRows({ streamed, held }: PublicFacts): number {
  return Math.max(1, streamed.shape.rows + (held?.shape.rows ?? 0));
}

function boundOf(facts: PublicFacts): number {
  const { maxRows } = facts;
  return typeof maxRows === 'number' ? Math.min(maxRows, allRows(facts)) : allRows(facts);
}

function heldWidth({ held }: PublicFacts): number {
  return held ? widestRow(held.shape) : 0;
}

function scheduleMemory(facts: PublicFacts, working: number): MemorySchedule {
  const scan = scheduleScan(facts.streamed, working);
  const resultBytes = Math.floor((working - scan.memory) * (facts.saves ? 0.7 : 1));
  const { traffic } = scan;
  return { plan: 'memory', scan, resultBytes, scratchBytes: 0, failureProbability: 0, traffic };
}

/** The most memory that the rows within the bound can need. */
export function worstResultBytes(facts: PublicFacts): number {
  const extra = heldWidth(facts) + RESULT_ROW_OVERHEAD;
  const bound = boundOf(facts);
  const unmatched = Math.min(bound, facts.held?.shape.rows ?? 0) * extra;
  return unmatched + worstTotal(facts.streamed.shape, bound, (width) => width + extra);
}

/** Whether the `memory` plan can hold any rows within the bound. */
export function isSureToFit(facts: PublicFacts): boolean {
  return worstResultBytes(facts) <= scheduleMemory(facts, workingMemory(facts)).resultBytes;
}

export function scheduleIfPossible(facts: PublicFacts, plan: PlanName): QuerySchedule | InputError {
  try {
    return scheduleQuery(facts, plan);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

export function scheduleQuery(facts: PublicFacts, plan: PlanName): QuerySchedule {
  if (plan !== 'memory' && facts.maxRows === undefined) {
    throw new InputError(`the ${plan} plan needs a bound on its rows: give --max-rows`);
  }
  const working = workingMemory(facts);
  const selection = scheduleSelection(facts, plan, working);
  const remote = selection.plan !== 'memory' && selection.plan !== 'index';
  const heldScan = facts.held && scheduleScan(facts.held, working);

  const given = typeof facts.maxRows === 'number' ? facts.maxRows : undefined;
  const inMemory = facts.saves ? savedRows(facts, working) : given;
  const bound = plan === 'memory' ? inMemory : boundOf(facts);

  // A SELECT with no table has one row, which comes the same way.
  const unmatchedSlots = remote ? Math.min(bound!, Math.max(1, facts.held?.shape.rows ?? 0)) : 0;
  const selected = remote ? selection.slots + unmatchedSlots : 0;
  const { gather, order } = remote ? scheduleSorts(facts, plan, selected, working) : NO_SORTS;
  // The fold has one slot more than it was given, for the last group.
  const emitted = order?.keep ?? (remote ? (gather?.keep ?? selected) + 1 : bound!);
  const save = facts.saves ? scheduleSave(facts, emitted, bound!, working) : undefined;

  const steps = [selection, gather, order, save?.compaction].filter((step) => !!step);
  return {
    bound,
    working,
    heldScan,
    unmatchedSlots,
    selection,
    gather,
    order,
    save,
    scratchBytes: steps.reduce((sum, step) => sum + step.scratchBytes, 0),
    failureProbability:
      selection.failureProbability + (save ? oramFailureProbability(save.array.oram, 0) : 0),
    traffic: traffic(
      heldScan?.traffic ?? {},
      ...steps.map((step) => step.traffic),
      save ? savingTraffic(save.array) : {},
    ),
  };
}

function scheduleSelection(
  facts: PublicFacts,
  plan: PlanName,
  working: number,
): QuerySchedule['selection'] {
  if (plan === 'memory') return scheduleMemory(facts, working);
  if (plan === 'index') return scheduleLookup(facts, facts.index!, working);
  if (plan === 'padded') return schedulePadded(facts.streamed, working);
  const bound = boundOf(facts);
  // A saved result's ORAM has its own small chance of failing.
  const failureTarget = facts.saves ? FAILURE_TARGET / 2 : FAILURE_TARGET;
  const budget = Math.min(working, MOST_IBLT_MEMORY);
  const inputs = { table: facts.streamed, bound, budget, failureTarget };
  if (plan === 'classic') return scheduleClassic(inputs);
  const room = budget - scheduleScan(facts.streamed, budget).memory;
  if (!facts.sorts && !facts.saves) {
    // Writes under way take an eighth of the budget, and the block that has just joined them.
    const segmentMemory = room - budget / 8 - largestBlock(budget);
    return scheduleSegmented({ ...inputs, segmentMemory, slotCost: 0 });
  }
  const slotCost = SLOT_MOVES * sourceSlotSize(facts, working).recordBytes;
  return scheduleSegmented({ ...inputs, segmentMemory: 0.5 * room, slotCost });
}

function scheduleLookup(facts: PublicFacts, index: IndexLayout, working: number): IndexSchedule {
  const bound = boundOf(facts);
  const resultBytes = Math.floor(working / 4);
  if (worstResultBytes(facts) > resultBytes) {
    throw new InputError(
      `the index plan holds its rows in memory: lower --max-rows, or use --memory ` +
        `${Math.ceil((4 * worstResultBytes(facts)) / MiB)}MiB`,
    );
  }
  const cost = lookupCost(index, bound, facts.budget);
  const { oram, groupBlocks } = index.leaves;
  const failureProbability = index.directory.reduce(
    (sum, level) => sum + oramFailureProbability(level, 1),
    oramFailureProbability(oram, cost.leaves * groupBlocks + cost.batchWidth),
  );
  return { plan: 'index', ...cost, resultBytes, scratchBytes: 0, failureProbability };
}

function sourceSlotSize(facts: PublicFacts, working: number): SlotSize {
  return slotSize(facts.streamed.shape, boundOf(facts), heldWidth(facts), working / 4);
}

const NO_SORTS = { gather: undefined, order: undefined };

/** Each pass has what the step beside it, the writes under way and the spills leave of the budget. */
function scheduleSorts(
  facts: PublicFacts,
  plan: PlanName,
  slots: number,
  working: number,
): Pick<QuerySchedule, 'gather' | 'order'> {
  if (!facts.sorts && plan !== 'padded') return NO_SORTS;
  const bound = boundOf(facts);
  const rows = sourceSlotSize(facts, working);
  const free = working - 2 * rows.spillBytes;
  const alone = 0.8 * free;
  const loading = (plan === 'padded' ? 0.6 : 0.35) * free;
  const lastOutput = (facts.saves ? 0.45 : 0.8) * free;
  if (!facts.sorts) {
    const memory = { loading, alone, output: lastOutput };
    return { gather: scheduleSort(rows, slots, bound, memory, 0), order: undefined };
  }
  const gather = scheduleSort(rows, slots, bound, { loading, alone, output: 0.25 * free });
  const groups = {
    recordBytes: rows.recordBytes + GROUP_ALLOWANCE,
    spillBytes: Math.max(rows.spillBytes, working / 8),
  };
  const memory = { loading: 0.55 * free, alone, output: lastOutput };
  // Few rows use all of the allowance, and their keys take the rest.
  return { gather, order: scheduleSort(groups, gather.keep + 1, bound, memory, 0) };
}

/** A saved row may be twice as wide as a source row, and then some. */
function savedSlotSize(facts: PublicFacts, bound: number, working: number): SlotSize {
  const { shape } = facts.streamed;
  const source = slotSize(shape, bound, heldWidth(facts), lastingSpillRoom(working));
  return {
    recordBytes: 2 * source.recordBytes + GROUP_ALLOWANCE,
    spillBytes: source.spillBytes + 8 * KiB,
  };
}

/** The slots in which the `memory` plan saves a result. */
function savedRows(facts: PublicFacts, working: number): number {
  const { maxRows, streamed, held } = facts;
  // This plan lets a join's keys repeat, so a join can have more rows than its tables.
  const most = allRows(facts) + streamed.shape.rows * (held?.shape.rows ?? 0);
  if (maxRows !== undefined) return maxRows === 'all' ? allRows(facts) : Math.min(maxRows, most);
  // Without a bound the result must fit in memory, so that is the size at which it is stored.
  const { recordBytes } = savedSlotSize(facts, allRows(facts), working);
  return Math.min(allRows(facts), Math.ceil(working / recordBytes));
}

function scheduleSave(
  facts: PublicFacts,
  slots: number,
  bound: number,
  working: number,
): QuerySchedule['save'] {
  const size = savedSlotSize(facts, bound, working);
  const memory = { loading: 0.3 * working, alone: 0.8 * working, output: 0.3 * working };
  const compaction = scheduleSort(size, slots, bound, memory, 0);
  // It must open later under the user's own budget, which wide pages do not raise.
  return { compaction, array: savedArray(size, compaction.keep, Math.min(working, facts.budget)) };
}
