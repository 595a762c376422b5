/**
 * The steps of a remote plan, as a tree. Each gives a public number of slots to the step above it.
 * `query/run-steps.ts` sends their requests, and `round-trips.ts` follows them with no data.
 */
import { traffic, type Traffic } from '../store/traffic.js';
import type { ScanSchedule } from '../table/layout.js';
import type { ClassicSchedule } from './select/classic.js';
import type { PaddedSchedule } from './select/padded.js';
import type { SegmentedSchedule } from './select/segmented.js';
import type { SlotSize } from './slot-size.js';
import type { SortSchedule } from './sort.js';

export type SelectionSchedule = ClassicSchedule | SegmentedSchedule | PaddedSchedule;

export interface TableScan {
  table: number;
  scan: ScanSchedule;
}

/** Whole scans, and the memory for what is computed from them. */
export interface InMemory {
  scans: TableScan[];
  bytes: number;
}

/** What a step gives. */
export interface StepOutput {
  slots: number;
  /** At most this many of the slots hold a row. */
  rows: number;
  size: SlotSize;
  /** The memory that is free while the step runs, for the first pass of the sort that takes its rows. */
  spare: number;
}

/** Rows that find their batch full wait in memory, and `slots` more slots follow the last batch. */
export interface QueueSchedule {
  bytes: number;
  slots: number;
}

/** Joins with inputs that are held in memory. Their scans come first, the outermost join's first. */
export interface HeldJoinsSchedule extends InMemory {
  joins: number;
  /** For held rows that are kept with no partner, whatever kind of join it is. */
  leftoverSlots: number;
  /**
   * A row with several partners needs more slots than it came in. If a sort or a write follows, the
   * further pairs wait in `queue` for free slots or, under a bound above `all`, `spread` makes them slots.
   */
  queue: QueueSchedule | undefined;
  spread: SpreadSchedule | undefined;
}

/** Sorts `placeholders` empty records in among the rows, so that each row has a slot for each copy. */
export interface SpreadSchedule {
  placeholders: number;
  sort: SortSchedule;
}

/** Scans a table, and gives the rows that pass its filters and joins. */
export interface SelectStep extends StepOutput {
  kind: 'select';
  table: number;
  selection: SelectionSchedule;
  held: HeldJoinsSchedule;
}

/** Passes the rows of another step through joins with held inputs. */
export interface ProbeStep extends StepOutput {
  kind: 'probe';
  input: Step;
  held: HeldJoinsSchedule;
}

/** Computes its rows in memory, and gives them in one batch. */
export interface ComputeStep extends StepOutput, InMemory {
  kind: 'compute';
}

/** A join in which neither side is sure to fit: both are sorted together by the key. */
export interface SortJoinStep extends StepOutput {
  kind: 'sortJoin';
  streamed: Step;
  held: Step;
  byKey: SortSchedule;
  /** For one side's rows of one key. */
  groupBytes: number;
  pairing: { queue: QueueSchedule } | PairingSchedule;
}

/** Pairs rows however often their keys repeat. One slot more follows the output of `byPartner`. */
export interface PairingSchedule {
  spread: SpreadSchedule;
  byPartner: SortSchedule;
  byRow: SortSchedule;
}

/** Sorts with a pass after each. `endSlots` follow the input, and the output of each sort. */
export interface PassesStep extends StepOutput {
  kind: 'passes';
  input: Step;
  sorts: SortSchedule[];
  endSlots: number;
  /** For what the passes themselves hold. */
  bytes: number;
}

export interface UnionStep extends StepOutput {
  kind: 'union';
  inputs: Step[];
}

export interface ExpandStep extends StepOutput {
  kind: 'expand';
  input: Step;
  copies: number;
}

export type Step =
  SelectStep | ProbeStep | ComputeStep | SortJoinStep | PassesStep | UnionStep | ExpandStep;

/** In the order in which they run. */
export function inputSteps(step: Step): Step[] {
  if (step.kind === 'sortJoin') return [step.streamed, step.held];
  if (step.kind === 'union') return step.inputs;
  return 'input' in step ? [step.input] : [];
}

export function allSteps(step: Step): Step[] {
  return [...inputSteps(step).flatMap(allSteps), step];
}

/** A step's own sorts, without those of its inputs or of a `classic` selection. */
export function sortsOf(step: Step): SortSchedule[] {
  switch (step.kind) {
    case 'select':
    case 'probe':
      return step.held.spread ? [step.held.spread.sort] : [];
    case 'sortJoin': {
      const { byKey, pairing } = step;
      if ('queue' in pairing) return [byKey];
      return [byKey, pairing.spread.sort, pairing.byPartner, pairing.byRow];
    }
    default:
      return step.kind === 'passes' ? step.sorts : [];
  }
}

/** The scans of a step whose rows stay in memory. */
export function wholeScansOf(step: Step): TableScan[] {
  if (step.kind === 'compute') return step.scans;
  return step.kind === 'select' || step.kind === 'probe' ? step.held.scans : [];
}

export function selectionsOf(root: Step): SelectionSchedule[] {
  return allSteps(root).flatMap((step) => (step.kind === 'select' ? [step.selection] : []));
}

export function scansTraffic(scans: readonly TableScan[]): Traffic {
  return traffic(...scans.map(({ scan }) => scan.traffic));
}

export function stepsTraffic(root: Step): Traffic {
  const steps = allSteps(root);
  const parts = [...selectionsOf(root), ...steps.flatMap(sortsOf)];
  return traffic(scansTraffic(steps.flatMap(wholeScansOf)), ...parts.map((part) => part.traffic));
}

/** No less than the most that is stored at once: a step's objects go once the next has its rows. */
export function stepsScratchBytes(step: Step): number {
  const own = ownScratchBytes(step);
  const inputs = inputSteps(step).map(stepsScratchBytes);
  return own + Math.max(0, ...inputs);
}

function ownScratchBytes(step: Step): number {
  const selection = step.kind === 'select' ? step.selection.scratchBytes : 0;
  return sortsOf(step).reduce((sum, sort) => sum + sort.scratchBytes, selection);
}
