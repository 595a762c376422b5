/** The `classic` plan: the paper's protocol, with the IBLT remote from start to end. */
import { CellArray } from '../../iblt/cells.js';
import {
  nodeTraffic,
  oramFailureProbability,
  oramStoredBytes,
  scratchOramTraffic,
} from '../../oram/planning/cost.js';
import {
  planLinear,
  planOram,
  type OramGeometry,
  type OramNeeds,
} from '../../oram/planning/planner.js';
import { batchRoundTrips, rehearseBuild } from '../../oram/planning/round-trips.js';
import { planTrees } from '../../oram/planning/tree-planner.js';
import { Rehearsal } from '../../store/rehearsal.js';
import { ROUND_TRIP_BYTES, traffic, weight, type Traffic } from '../../store/traffic.js';
import { scheduleScan, type ScanSchedule } from '../../table/layout.js';
import { KiB } from '../../units.js';
import {
  BLOCKS_AHEAD,
  insertionTraffic,
  rehearseInsertion,
  scheduleInsertion,
  type InsertionInputs,
  type InsertionSchedule,
} from './insertion.js';
import { ibltSizes, schedulePeeling, type IbltSize, type PeelingSchedule } from './peeling.js';
import { pieceSizes, type PieceSize } from './pieces.js';
import { scheduleSort, type SortSchedule } from '../sort.js';

/** Beside its cell, an ORAM block holds the link of the stack of cells to visit. */
export const LINK_BYTES = 4;
/** A listed piece is sorted with its key before it. */
export const RECORD_NUMBER_BYTES = 4;
/** The room for that key in the form in which the sort compares it. */
const SORT_KEY_BYTES = 8;
/** What the peeler keeps for each access of a batch: two tops of stacks, and a key in a set. */
const PEELER_ACCESS_BYTES = 40;
/** A wider batch of paths would not be read in one round trip. */
const TREE_WIDTHS = [128, 64, 32, 16, 8, 4, 2, 1];

export interface ClassicSchedule extends IbltSize, InsertionSchedule {
  plan: 'classic';
  scan: ScanSchedule;
  pieces: PieceSize;
  oram: OramGeometry;
  peeling: PeelingSchedule;
  /** Puts the listed pieces back in the table's order. */
  reassembly: SortSchedule;
  slots: number;
  scratchBytes: number;
  traffic: Traffic;
  /** Without those of the reassembly. */
  roundTrips: number;
}

export interface ClassicInputs extends InsertionInputs {
  bound: number;
  failureTarget: number;
}

/** One way to hold and peel the IBLT. */
interface Choice {
  pieces: PieceSize;
  size: IbltSize;
  insertion: InsertionSchedule;
  peeling: PeelingSchedule;
  oram: OramGeometry;
  cost: number;
}

export function scheduleClassic(inputs: ClassicInputs): ClassicSchedule {
  // Each piece costs ORAM accesses, which weigh about as much as a KiB in every block of the path.
  const choices = pieceSizes(inputs.table.shape, inputs.bound, KiB).flatMap((pieces) =>
    choicesFor(inputs, pieces),
  );
  return assemble(inputs, choices.reduce(cheaper));
}

function cheaper(a: Choice, b: Choice): Choice {
  return b.cost < a.cost ? b : a;
}

/** A choice for each width of batch with a linear ORAM, and the best Path ORAM if one could beat them. */
function choicesFor(inputs: ClassicInputs, pieces: PieceSize): Choice[] {
  // The other half of the target is for the ORAM.
  const sizes = ibltSizes(pieces.total, inputs.failureTarget / 2);
  const widths = batchWidths(inputs, pieces, sizes[sizes.length - 1].accesses);
  const choose = (batch: number, plan: typeof planLinear): Choice | undefined => {
    // A larger table has more cells to touch, but may be peeled in fewer batches.
    const work = (size: IbltSize): number =>
      size.cells * schedulePeeling(size, pieces.total, batch).batches;
    const size = sizes.reduce((a, b) => (work(b) < work(a) ? b : a));
    const peeling = schedulePeeling(size, pieces.total, batch);
    const insertion = scheduleInsertion(inputs, pieces, size);
    const oram = plan(oramNeeds(inputs, pieces, size, peeling));
    return (
      oram && { pieces, size, insertion, peeling, oram, cost: costOf(insertion, peeling, oram) }
    );
  };

  const linears = widths.flatMap((batch) => choose(batch, planLinear) ?? []);
  const toBeat = Math.min(...linears.map(({ cost }) => cost));
  // Planning trees is slow. They take two round trips a batch at least, which may rule them out.
  const mayWin = (batch: number): boolean =>
    2 * (sizes[0].accesses / batch) * ROUND_TRIP_BYTES < toBeat;
  const treeWidths = TREE_WIDTHS.filter((batch) => batch <= widths[0] && mayWin(batch));
  const trees = firstMinimum(treeWidths, (batch) => choose(batch, planTrees));
  // Where no tree fits, a large array is refused, with a budget that would do.
  const fallback = !trees && treeWidths.includes(1) ? choose(1, planOram) : undefined;
  return [...linears, trees, fallback].filter((choice) => !!choice);
}

/** Narrower batches leave the ORAM more memory, so the cost falls for a while, and then rises. */
function firstMinimum(
  widths: readonly number[],
  choose: (batch: number) => Choice | undefined,
): Choice | undefined {
  let best: Choice | undefined;
  for (const batch of widths) {
    const choice = choose(batch);
    if (best && !(choice && choice.cost < best.cost)) break;
    best = choice;
  }
  return best;
}

/** From the widest that could fit in memory, or that holds all the work, down to 1. */
function batchWidths({ budget }: ClassicInputs, pieces: PieceSize, accesses: number): number[] {
  const fitting = Math.floor(budget / 2 / (pieces.bytes + 2 * PEELER_ACCESS_BYTES));
  const widths = [];
  for (let batch = Math.min(accesses + 1, fitting); batch > 1; batch = Math.floor(batch / 1.4)) {
    widths.push(batch);
  }
  return [...widths, 1];
}

function oramNeeds(
  { budget }: ClassicInputs,
  pieces: PieceSize,
  { cells }: IbltSize,
  { batch, batches, heldPieces }: PeelingSchedule,
): OramNeeds {
  const blockBytes = CellArray.cellBytes(pieces.bytes) + LINK_BYTES;
  const peelerBytes = heldPieces * blockBytes + batch * PEELER_ACCESS_BYTES;
  return {
    blocks: cells,
    blockBytes,
    batch,
    batches,
    memory: Math.floor(0.7 * budget) - (batch === 1 ? 0 : peelerBytes),
    persistent: false,
    roundTripBytes: ROUND_TRIP_BYTES,
  };
}

/** For choosing only. It leaves out the few round trips of the ORAM's build, and the reassembly. */
function costOf(
  insertion: InsertionSchedule,
  { batches }: PeelingSchedule,
  oram: OramGeometry,
): number {
  const roundTrips =
    (insertion.insertionBatches * insertion.touched) / (1 + BLOCKS_AHEAD) +
    batches * batchRoundTrips(oram);
  const sent = traffic(insertionTraffic(insertion), scratchOramTraffic(oram, batches));
  return weight(sent) + roundTrips * ROUND_TRIP_BYTES;
}

function assemble(inputs: ClassicInputs, choice: Choice): ClassicSchedule {
  const { table, budget } = inputs;
  const { pieces, size, insertion, peeling, oram } = choice;
  const record = { recordBytes: RECORD_NUMBER_BYTES + pieces.bytes, spillBytes: 0 };
  const slots = peeling.batches * peeling.slotsABatch + peeling.lastSlots;
  const reassembly = scheduleSort(record, slots, pieces.total, budget / 4, SORT_KEY_BYTES);
  const scan = scheduleScan(table, budget);
  const ibltBytes = insertion.blocks * insertion.blockBytes;
  return {
    plan: 'classic',
    scan,
    pieces,
    ...size,
    ...insertion,
    oram,
    peeling,
    reassembly,
    slots: reassembly.keep,
    scratchBytes: oramStoredBytes(oram) + Math.max(ibltBytes, reassembly.scratchBytes),
    failureProbability: size.failureProbability + oramFailureProbability(oram, peeling.batches),
    traffic: traffic(
      scan.traffic,
      insertionTraffic(insertion),
      scratchOramTraffic(oram, peeling.batches),
      reassembly.traffic,
    ),
    roundTrips: countRoundTrips(inputs, scan, choice),
  };
}

/** Follows `selectClassic` step by step. */
function countRoundTrips(inputs: ClassicInputs, scan: ScanSchedule, choice: Choice): number {
  const { pieces, size, insertion, peeling, oram } = choice;
  const channel = new Rehearsal(inputs.budget / 8);
  rehearseInsertion(channel, inputs, { ...insertion, scan, pieces });
  function* cellsRead(): Generator<number> {
    for (const block of channel.readAhead(insertion.blocks, BLOCKS_AHEAD)) {
      yield Math.min(size.cells, (block + 1) * insertion.cellsPerBlock);
    }
  }
  rehearseBuild(oram, { nodes: channel, scratch: channel }, cellsRead());
  channel.remove(insertion.blocks);
  channel.wait(peeling.batches * batchRoundTrips(oram));
  channel.remove(nodeTraffic(oram).puts);
  return channel.roundTrips;
}
