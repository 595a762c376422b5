/** The scan of the `classic` plan: records go into an IBLT in remote blocks, a batch at a time. */
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { InputError } from '../../errors.js';
import { CellArray } from '../../iblt/cells.js';
import { Rehearsal } from '../../store/rehearsal.js';
import { reads, removals, traffic, writes, type Traffic } from '../../store/traffic.js';
import { pageCount, runsOf, type TableLayout, type ScanSchedule } from '../../table/layout.js';
import { clamp, MiB } from '../../units.js';
import type { IbltSize } from './peeling.js';
import type { PieceSize } from './pieces.js';

/** The IBLT's blocks that are asked for while one is worked on. */
export const BLOCKS_AHEAD = 1;

export interface InsertionInputs {
  table: TableLayout;
  budget: number;
  /** The paper to the letter, for comparison: one record a batch, and one cell a block. */
  recordAtATime?: boolean;
}

/** How the IBLT lies in the store while the table is scanned into it. */
export interface InsertionSchedule {
  cellsPerBlock: number;
  blocks: number;
  /** The size of a block, sealed. */
  blockBytes: number;
  /** The records, real or not, that are added at a time. Each page counts as `pieces.perPage`. */
  batchRecords: number;
  insertionBatches: number;
  /** The blocks that each batch reads and writes. */
  touched: number;
}

export function scheduleInsertion(
  { table, budget, recordAtATime }: InsertionInputs,
  pieces: PieceSize,
  { hashes, cells }: IbltSize,
): InsertionSchedule {
  const cellBytes = CellArray.cellBytes(pieces.bytes);
  const records = pageCount(table) * pieces.perPage;
  const blocks = recordAtATime
    ? cells
    : Math.ceil((cells * cellBytes) / Math.min(budget / 12, 4 * MiB));
  if (records >= 2 ** 32 || (!recordAtATime && 4 * blocks > budget / 8)) {
    throw new InputError('the classic plan cannot hold a query this large: use the segmented plan');
  }
  const cellsPerBlock = Math.ceil(cells / blocks);
  // A record in a batch takes its piece, and for each hash a position and a link to the next.
  const room = Math.floor((0.35 * budget) / (pieces.bytes + 4 + 8 * hashes));
  const batchRecords = recordAtATime ? 1 : clamp(records, 1, Math.max(1, room));
  return {
    cellsPerBlock,
    blocks,
    blockBytes: cellsPerBlock * cellBytes + SEAL_OVERHEAD,
    batchRecords,
    insertionBatches: Math.ceil(records / batchRecords),
    touched: Math.min(blocks, hashes * batchRecords),
  };
}

export function insertionTraffic(insertion: InsertionSchedule): Traffic {
  const { blocks, blockBytes, insertionBatches, touched } = insertion;
  const rewrites = blocks + insertionBatches * touched;
  return traffic(writes(rewrites, blockBytes), reads(rewrites, blockBytes), removals(blocks));
}

function insertionBatchRoundTrips(insertion: InsertionSchedule, budget: number): number {
  const channel = new Rehearsal(budget / 8);
  const blocks = channel.readAhead(insertion.touched, BLOCKS_AHEAD);
  while (!blocks.next().done) channel.write(insertion.blockBytes);
  channel.flush();
  return channel.roundTrips;
}

/** Counts the round trips of writing the empty IBLT, and of scanning the table into it. */
export function rehearseInsertion(
  channel: Rehearsal,
  { table, budget }: InsertionInputs,
  schedule: InsertionSchedule & { scan: ScanSchedule; pieces: PieceSize },
): void {
  const { scan, pieces, blocks, blockBytes, batchRecords, insertionBatches } = schedule;
  for (let block = 0; block < blocks; block++) channel.write(blockBytes);
  channel.flush();
  const eachBatch = insertionBatchRoundTrips(schedule, budget);
  const answers = channel.readAhead(scan.traffic.gets, scan.ahead);
  let records = 0;
  let batches = 0;
  for (const { pages } of runsOf(table, scan.runPages)) {
    answers.next();
    records += pages * pieces.perPage;
    const ended = Math.floor(records / batchRecords) - batches;
    channel.wait(ended * eachBatch);
    batches += ended;
  }
  channel.wait((insertionBatches - batches) * eachBatch);
}
