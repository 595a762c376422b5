/** The size of the `classic` plan's IBLT, and the fixed batches in which it is peeled. */
import { peelingDepth } from '../../iblt/depth.js';
import { cellsFor, failureProbability } from '../../iblt/sizing.js';

export interface IbltSize {
  hashes: number;
  cells: number;
  /** The most real ORAM accesses: a visit to each cell, and an update of each piece's other cells. */
  accesses: number;
  /** The rounds of parallel peeling that are allowed for. */
  depth: number;
  /** That the table cannot be listed, or not within `depth` rounds. */
  failureProbability: number;
}

export interface PeelingSchedule {
  /** Every batch looks like this many ORAM accesses. */
  batch: number;
  batches: number;
  /** The slots for listed pieces after each batch, and those after the last. */
  slotsABatch: number;
  lastSlots: number;
  /** The most listed pieces that are still to be deleted, or to be given a slot. */
  heldPieces: number;
}

/** A table that can only just be listed takes many rounds, so slightly larger ones are tried too. */
const CELL_MARGINS = [1, 1.05, 1.2];
/** The share of the chance of failure that goes to running out of rounds. */
const DEPTH_SHARE = 1 / 16;

/** A few sizes for `pieces` pieces, each of which fails with chance `target` at most. */
export function ibltSizes(pieces: number, target: number): IbltSize[] {
  const accesses = (hashes: number, cells: number): number => cells + (hashes - 1) * pieces;
  const leanest = Array.from({ length: 14 }, (_, i) => 3 + i)
    .map((hashes) => ({ hashes, cells: cellsFor(pieces, hashes, (1 - DEPTH_SHARE) * target) }))
    .reduce((a, b) => (accesses(b.hashes, b.cells) < accesses(a.hashes, a.cells) ? b : a));
  const { hashes } = leanest;
  return CELL_MARGINS.map((margin) => {
    const cells = hashes * Math.ceil((margin * leanest.cells) / hashes);
    const depth = peelingDepth(pieces, cells, hashes, DEPTH_SHARE * target);
    const tooDeep = depth < pieces ? DEPTH_SHARE * target : 0;
    const stuck = failureProbability(pieces, cells, hashes);
    const work = accesses(hashes, cells);
    return { hashes, cells, accesses: work, depth, failureProbability: stuck + tooDeep };
  });
}

export function schedulePeeling(
  { hashes, accesses, depth }: IbltSize,
  pieces: number,
  batch: number,
): PeelingSchedule {
  // A round has at most two batches that are not full, and the last round needs no deletions.
  // Until peeling ends no batch is empty, so there are never more batches than accesses.
  const batches = Math.min(accesses, Math.floor(accesses / batch) + 2 * depth - 1);
  if (pieces <= batch) {
    return { batch, batches, slotsABatch: 0, lastSlots: pieces, heldPieces: pieces };
  }
  // Listing a piece takes `hashes` accesses, and deletions fall behind by less than `batch` pieces.
  // So fewer than that are left waiting if slots come at this rate.
  const slotsABatch = Math.ceil(batch / hashes);
  return { batch, batches, slotsABatch, lastSlots: batch, heldPieces: batch + slotsABatch };
}
