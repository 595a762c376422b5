/** The `segmented` plan: the IBLT is cut into segments that each fit in memory. */
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { CellArray, peelingBytes } from '../../iblt/cells.js';
import { cellsFor, failureProbability } from '../../iblt/sizing.js';
import { estimatedRoundTrips } from '../../store/rehearsal.js';
import { ROUND_TRIP_BYTES } from '../../store/traffic.js';
import { reads, removals, traffic, weight, writes, type Traffic } from '../../store/traffic.js';
import {
  fullRunTotal,
  pageCount,
  pagesWithin,
  runCount,
  scheduleScan,
} from '../../table/layout.js';
import type { TableLayout, ScanSchedule } from '../../table/layout.js';
import { MiB } from '../../units.js';
import { pieceSizes, type PieceSize } from './pieces.js';
import { roomPerPartition, segmentCapacity } from './segment-load.js';

export interface SegmentedSchedule {
  plan: 'segmented';
  scan: ScanSchedule;
  pieces: PieceSize;
  /** The table's runs are shuffled into this many partitions, which are scanned one after another. */
  partitions: number;
  /** One, unless a partition is a single page whose rows are too many for one segment. */
  segmentsPerPartition: number;
  /** The segments' worth of pieces that may wait in memory. As many segments follow the last partition. */
  backlog: number;
  segments: number;
  segment: Segment;
  /** A segment is stored as this many blocks of the linear ORAM. */
  blocksPerSegment: number;
  blockBytes: number;
  /** Blocks that are fetched while a segment is peeled. They take the room that the scan had. */
  blocksAhead: number;
  /** The most rows that one partition's segments, or one segment of the backlog, can give back. */
  batchSlots: number;
  /** The slots of all those batches together. */
  slots: number;
  scratchBytes: number;
  failureProbability: number;
  traffic: Traffic;
}

interface Segment {
  capacity: number;
  hashes: number;
  cells: number;
}

export interface SegmentedInputs {
  table: TableLayout;
  bound: number;
  /** For the scan and the blocks in flight, which take their shares of it. */
  budget: number;
  /** For one segment, its positions and the backlog. */
  segmentMemory: number;
  failureTarget: number;
  /** The bytes that later steps move for each slot that they are given. */
  slotCost: number;
}

/** What the planner searches over. */
interface Choice {
  pieces: PieceSize;
  runPages: number;
  backlog: number;
}

const BACKLOGS = [0, 1, 2, 4, 8];

export function largestBlock(budget: number): number {
  return Math.min(budget / 16, MiB);
}

/** The cheapest schedule over piece sizes, run lengths, backlogs and numbers of segments. */
export function scheduleSegmented(inputs: SegmentedInputs): SegmentedSchedule {
  const { table, bound, budget, slotCost } = inputs;
  const cost = ({ traffic: sent, scan, slots, scratchBytes }: SegmentedSchedule): number => {
    const moved = traffic({ bytesUp: 2 * scratchBytes + slots * slotCost });
    const roundTrips = scan.roundTrips + estimatedRoundTrips(moved, budget / 8);
    return weight(sent) + slots * slotCost + roundTrips * ROUND_TRIP_BYTES;
  };
  const longest = pagesWithin(budget / 32, table.shape.pageBytes);
  let best: SegmentedSchedule | undefined;
  for (const pieces of pieceSizes(table.shape, bound, CellArray.cellBytes(0))) {
    runs: for (let runPages = longest; runPages >= 1; runPages /= 2) {
      for (const backlog of BACKLOGS) {
        const schedule = fewestSegments(inputs, { pieces, runPages, backlog });
        if (!schedule) continue;
        if (!best || cost(schedule) < cost(best)) best = schedule;
        if (schedule.partitions === 1) break runs;
      }
    }
  }
  // Runs of one page and no backlog always give a schedule.
  return best!;
}

function fewestSegments(inputs: SegmentedInputs, choice: Choice): SegmentedSchedule | undefined {
  const { table, segmentMemory, failureTarget } = inputs;
  const { pieces, runPages, backlog } = choice;
  const runs = Math.max(1, runCount(table, runPages));
  const grown = (count: number, excess: number): number =>
    Math.max(count + 1, Math.floor(count * Math.max(excess, 1.02)));
  for (let partitions = 1, perPartition = 1; ;) {
    const capacity = Math.max(
      1,
      Math.ceil(roomForPieces(inputs, choice, partitions) / perPartition),
    );
    const segments = partitions * perPartition + backlog;
    const segment = smallestSegment(capacity, pieces, failureTarget / 2 / segments);
    const excess = memoryFor(segment, choice) / segmentMemory;
    if (excess <= 1 || (capacity === 1 && backlog === 0)) {
      return assemble(inputs, choice, partitions, perPartition, segment);
    }
    if (partitions < runs) partitions = Math.min(runs, grown(partitions, excess));
    else if (runPages === 1 && backlog === 0) perPartition = grown(perPartition, excess);
    else return undefined;
  }
}

/** Pieces or rows: `total` that lie in the pages, and `anywhere` more that may fall to any partition. */
interface Counted {
  total: number;
  perPage: number;
  anywhere: number;
}

function selectedRows({ table, bound }: SegmentedInputs, pieces: PieceSize): Counted {
  return { total: Math.min(bound, pieces.total), perPage: table.shape.rowsPerPage, anywhere: 0 };
}

/** Where few rows are cut, it is tighter to count the rows, and allow for all their further pieces. */
function roomForPieces(inputs: SegmentedInputs, choice: Choice, partitions: number): number {
  const { total, perPage, extra } = choice.pieces;
  const room = partitionCapacity(inputs, choice, { total, perPage, anywhere: 0 }, partitions);
  if (extra === 0 || extra > total / 2) return room;
  const rows = { ...selectedRows(inputs, choice.pieces), anywhere: extra };
  return Math.min(room, partitionCapacity(inputs, choice, rows, partitions));
}

/**
 * The room that a partition needs for pieces or rows. Half of the failure target is for a segment
 * that does not peel. The other half is for an overflow: of pieces or, where rows are cut, of rows.
 */
function partitionCapacity(
  { table, failureTarget }: SegmentedInputs,
  { pieces, runPages, backlog }: Choice,
  { total, perPage, anywhere }: Counted,
  partitions: number,
): number {
  // Only full runs are shuffled, so the short ones are counted as if all their rows matched.
  const runs = fullRunTotal(table, runPages);
  const population = { total, runs, perRun: runPages * perPage };
  const shortRuns = runCount(table, runPages) - runs;
  const load = (stretch: number, chance: number): number => {
    if (stretch === partitions) return total;
    const shortPages = Math.min(
      pageCount(table) - runs * runPages,
      stretch * Math.ceil(shortRuns / partitions) * (runPages - 1),
    );
    const drawn = Math.min(runs, stretch * Math.ceil(runs / partitions));
    return Math.min(total, segmentCapacity(population, drawn, chance) + shortPages * perPage);
  };
  return roomPerPartition(
    (stretch, chance) => load(stretch, chance) + anywhere,
    partitions,
    backlog,
    failureTarget / (pieces.cut ? 4 : 2),
  );
}

function smallestSegment(capacity: number, pieces: PieceSize, target: number): Segment {
  let best = { hashes: 0, cells: Infinity };
  for (let hashes = 3; hashes <= 16; hashes++) {
    const cells = cellsFor(capacity, hashes, target);
    if (cells < best.cells) best = { hashes, cells };
    else if (hashes > best.hashes + 1) break;
  }
  return { ...best, capacity };
}

/** The cells, each piece's positions, and the backlog or what peeling needs: never both at once. */
function memoryFor({ capacity, hashes, cells }: Segment, { pieces, backlog }: Choice): number {
  const passing = Math.max(backlog * capacity * pieces.bytes, peelingBytes(capacity, cells));
  return cells * CellArray.cellBytes(pieces.bytes) + 4 * capacity * hashes + passing;
}

function assemble(
  inputs: SegmentedInputs,
  choice: Choice,
  partitions: number,
  segmentsPerPartition: number,
  segment: Segment,
): SegmentedSchedule {
  const { table, budget, failureTarget } = inputs;
  const { pieces, runPages, backlog } = choice;
  const segments = partitions * segmentsPerPartition + backlog;
  const segmentBytes = segment.cells * CellArray.cellBytes(pieces.bytes);
  const blocksPerSegment = Math.ceil(segmentBytes / largestBlock(budget));
  const blockBytes = Math.ceil(segmentBytes / blocksPerSegment);
  const blocks = segments * blocksPerSegment;
  const sealed = blockBytes + SEAL_OVERHEAD;
  const scan = scheduleScan(table, budget, runPages);
  const rows = selectedRows(inputs, pieces);
  // Rows that have waited may come from any partition, so then only their pieces bound them.
  const batchSlots =
    backlog > 0
      ? Math.min(rows.total, segment.capacity)
      : partitionCapacity(inputs, choice, rows, partitions);
  const peeling = segments * failureProbability(segment.capacity, segment.cells, segment.hashes);
  return {
    plan: 'segmented',
    scan,
    pieces,
    partitions,
    segmentsPerPartition,
    backlog,
    segments,
    segment,
    blocksPerSegment,
    blockBytes,
    blocksAhead: Math.max(2, Math.floor(scheduleScan(table, budget).memory / blockBytes) - 1),
    batchSlots,
    slots: (partitions + backlog) * batchSlots,
    scratchBytes: blocks * sealed,
    failureProbability: peeling + (partitions > 1 ? failureTarget / 2 : 0),
    traffic: traffic(scan.traffic, writes(blocks, sealed), reads(blocks, sealed), removals(blocks)),
  };
}
