/** A query's whole schedule, from public facts. Its `traffic` is exactly what the store will see. */
import { InputError } from '../errors.js';
import { oramFailureProbability } from '../oram/planning/cost.js';
import { traffic, weight, type Traffic } from '../store/traffic.js';
import { leastBudget, scheduleScan, type TableLayout } from '../table/layout.js';
import { KiB, MiB } from '../units.js';
import { allRows, boundOf, mostRows } from './bound.js';
import type { PlanName, PublicFacts, RemotePlan } from './facts.js';
import { Footprints, GROUP_ALLOWANCE, heldTableBytes, widestOf } from './footprint.js';
import { persistentSpillRoom, lookupCost, savedArray, savingTraffic } from './persistent.js';
import type { LookupCost, SlotArray } from './persistent.js';
import { isSimple } from './outline.js';
import { SHARES } from './shares.js';
import { slotSize, type SlotSize } from './slot-size.js';
import { scheduleSort, type SortSchedule } from './sort.js';
import { StepPlanner } from './step-planner.js';
import { scansTraffic, selectionsOf, stepsScratchBytes, stepsTraffic } from './steps.js';
import type { ComputeStep, InMemory, PassesStep } from './steps.js';

interface Costs {
  scratchBytes: number;
  failureProbability: number;
  traffic: Traffic;
}

export interface MemoryReading extends InMemory {
  plan: 'memory';
}

export interface IndexReading extends LookupCost {
  plan: 'index';
  /** For the rows that are found. */
  bytes: number;
}

/**
 * A bound must not break a statement whose result keeps within it, such as a count of more rows. So
 * the statement is also run as the `memory` plan would, and that answer is used if the steps fail.
 */
export interface RemoteReading {
  plan: RemotePlan;
  root: PassesStep | ComputeStep;
  /** This in-memory fallback's own scans. They are always sent, before the last sort's last pass. */
  rescan: InMemory | undefined;
  /** Where those would cost too much, the fallback shares the steps' scans, with this much memory. */
  besideBytes: number | undefined;
}

export interface QuerySchedule extends Costs {
  reading: MemoryReading | IndexReading | RemoteReading;
  /** The bound on rows, where the user or the plan sets one. */
  bound: number | undefined;
  /** The user's budget, raised if a table's pages need more. */
  budget: number;
  /** The slots in which the result comes, the most rows in them, and the room that one is allowed. */
  result: { slots: number; rows: number; recordBytes: number };
  save: { compaction: SortSchedule; array: SlotArray } | undefined;
}

/** A simple statement scans again only if that adds at most this share to its cost. */
const MOST_RESCAN_COST = 1 / 4;
/** Neither compiled code nor a chunk grows without limit as the budget does. */
const LARGEST_MARGIN = MiB;

/** A budget is never less than four pages, which only a table with very wide rows notices. */
export function effectiveBudget(budget: number, ...tables: (TableLayout | undefined)[]): number {
  return Math.max(budget, ...tables.map((table) => (table ? leastBudget(table) : 0)));
}

function scheduleMemory(facts: PublicFacts): InMemory {
  const { tables, outline, saves } = facts;
  const budget = effectiveBudget(facts.budget, ...tables);
  const scans = outline.scans.map((table) => ({
    table,
    scan: scheduleScan(tables[table], budget),
  }));
  const inFlight = Math.max(0, ...scans.map(({ scan }) => scan.memory));
  const room = budget - inFlight - marginFor(facts, budget);
  return { scans, bytes: Math.floor(room * (saves ? SHARES.beforeSaving : 1)) };
}

/**
 * The room for what the accountant does not see: compiled code, and chunks on their way. A statement
 * of one table, or of two of which one fits whole, keeps that room for its rows: programs that were
 * written for the first release, which ran only those, rely on how much they can hold.
 */
function marginFor(facts: PublicFacts, budget: number): number {
  const { scans } = facts.outline;
  const fitsWhole = (table: number): boolean => heldTableBytes(facts.tables[table]) <= budget;
  if (scans.length < 2 || (scans.length === 2 && scans.some(fitsWhole))) return 0;
  return Math.min(SHARES.margin * budget, LARGEST_MARGIN);
}

/** The most memory that the rows within the bound can need, unless joins multiply them. */
export function worstBytes(facts: PublicFacts): number {
  const bound =
    facts.outline.scans.length > 0 ? Math.min(boundOf(facts), allRows(facts)) : boundOf(facts);
  return new Footprints(facts, bound, facts.outline.scans.length === 0).statement(
    facts.outline.root,
  );
}

/** Whether the `memory` plan can hold any rows within the bound. */
export function isSureToFit(facts: PublicFacts): boolean {
  return worstBytes(facts) <= scheduleMemory(facts).bytes;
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
  const budget = effectiveBudget(facts.budget, ...facts.tables);
  const bound = plan === 'memory' ? boundInMemory(facts, budget) : boundOf(facts);
  const [reading, costs] =
    plan === 'memory'
      ? inMemory(facts)
      : plan === 'index'
        ? byIndex(facts, budget)
        : throughScratch(facts, plan, budget);

  const recordBytes = widestOf(facts.outline.root, facts);
  const slots = 'root' in reading ? reading.root.slots : (bound ?? Infinity);
  const limit = typeof facts.maxRows === 'number' ? facts.maxRows : Infinity;
  const rows = 'root' in reading ? Math.min(limit, reading.root.rows) : slots;
  const result = { slots, rows, recordBytes };
  if (!facts.saves) return { reading, bound, budget, result, save: undefined, ...costs };

  const save = scheduleSave(facts, result, budget);
  return {
    ...{ reading, bound, budget, result, save },
    scratchBytes: costs.scratchBytes + save.compaction.scratchBytes,
    failureProbability: costs.failureProbability + oramFailureProbability(save.array.oram, 0),
    traffic: traffic(costs.traffic, save.compaction.traffic, savingTraffic(save.array)),
  };
}

function inMemory(facts: PublicFacts): [MemoryReading, Costs] {
  const memory = scheduleMemory(facts);
  const costs = { scratchBytes: 0, failureProbability: 0, traffic: scansTraffic(memory.scans) };
  return [{ plan: 'memory', ...memory }, costs];
}

function byIndex(facts: PublicFacts, budget: number): [IndexReading, Costs] {
  const index = facts.index!;
  const bytes = Math.floor(budget / 4);
  if (worstBytes(facts) > bytes) {
    throw new InputError(
      `the index plan holds its rows in memory: lower --max-rows, or use --memory ` +
        `${Math.ceil((4 * worstBytes(facts)) / MiB)}MiB`,
    );
  }
  const cost = lookupCost(
    index,
    Math.min(boundOf(facts), allRows(facts)),
    facts.budget,
    facts.tables[0],
  );
  const { oram, groupBlocks } = index.leaves;
  const failureProbability = index.directory.reduce(
    (sum, level) => sum + oramFailureProbability(level, 1),
    oramFailureProbability(oram, cost.leaves * groupBlocks + cost.batchWidth),
  );
  const costs = { scratchBytes: 0, failureProbability, traffic: cost.traffic };
  return [{ plan: 'index', ...cost, bytes }, costs];
}

function throughScratch(
  facts: PublicFacts,
  plan: RemotePlan,
  budget: number,
): [RemoteReading, Costs] {
  const forSteps = isSimple(facts.outline.root) ? budget : SHARES.tree * budget;
  const root = new StepPlanner(facts, plan, forSteps).root();
  const steps = stepsTraffic(root);
  const again = scheduleMemory(facts);
  const rescan = rescans(facts, root, steps, again) ? again : undefined;
  const sorts = root.kind === 'passes' && root.sorts.length > 0;
  const share = plan === 'segmented' && sorts ? SHARES.besideSegments : SHARES.besideScan;
  const besideBytes = rescan || root.kind === 'compute' ? undefined : share * budget;
  const costs = {
    scratchBytes: stepsScratchBytes(root),
    failureProbability: selectionsOf(root).reduce((sum, each) => sum + each.failureProbability, 0),
    traffic: traffic(steps, rescan ? scansTraffic(rescan.scans) : {}),
  };
  return [{ plan, root, rescan, besideBytes }, costs];
}

/** Whether the fallback has scans of its own. docs/protocol.md, "The bound", has this as a table. */
function rescans(
  facts: PublicFacts,
  root: RemoteReading['root'],
  steps: Traffic,
  again: InMemory,
): boolean {
  if (root.kind === 'compute') return false;
  const outline = facts.outline.root;
  if (!isSimple(outline) || root.input.kind !== 'select') return true;
  // With no sort, the result is the selected rows or else one row, which needs little memory.
  if (outline.sorts === 0) return false;
  const selectsAnyRows = outline.input.kind === 'scan' && boundOf(facts) >= allRows(facts);
  return !selectsAnyRows && weight(scansTraffic(again.scans)) <= MOST_RESCAN_COST * weight(steps);
}

/** Under `memory` the bound is on the result, and a result that is stored always has one. */
function boundInMemory(facts: PublicFacts, budget: number): number | undefined {
  const { maxRows, saves, outline } = facts;
  if (!saves) return typeof maxRows === 'number' ? maxRows : undefined;
  const most = Math.max(allRows(facts), mostRows(outline.root, facts));
  if (maxRows !== undefined) return maxRows === 'all' ? allRows(facts) : Math.min(maxRows, most);
  // Without a bound the result must fit in memory, so that is the size at which it is stored.
  const { recordBytes } = savedSlotSize(facts, allRows(facts), budget);
  return Math.min(isSimple(outline.root) ? allRows(facts) : most, Math.ceil(budget / recordBytes));
}

/** A saved row may be twice as wide as a source row, plus the allowance of a group. */
function savedSlotSize(facts: PublicFacts, rows: number, budget: number): SlotSize {
  const { root } = facts.outline;
  const streamed = root.input.kind === 'join' ? root.input.streamed : root.input;
  let source = { recordBytes: widestOf(root.input, facts), spillBytes: 0 };
  if (streamed.kind === 'scan') {
    const partner = source.recordBytes - widestOf(streamed, facts);
    source = slotSize(
      facts.tables[streamed.table].shape,
      rows,
      partner,
      persistentSpillRoom(budget),
    );
  }
  return {
    recordBytes: 2 * source.recordBytes + GROUP_ALLOWANCE,
    spillBytes: source.spillBytes + 8 * KiB,
  };
}

function scheduleSave(
  facts: PublicFacts,
  { slots, rows }: QuerySchedule['result'],
  budget: number,
): NonNullable<QuerySchedule['save']> {
  const size = savedSlotSize(facts, rows, budget);
  const memory = { loading: 0.3 * budget, alone: 0.8 * budget, output: 0.3 * budget };
  const compaction = scheduleSort(size, slots, rows, memory, 0);
  // It must open later under the user's own budget, which wide pages do not raise.
  return { compaction, array: savedArray(size, compaction.keep, facts.budget) };
}
