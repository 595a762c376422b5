/**
 * How many blocks the client must have room for when a tree has a single tier of nodes.
 * `docs/oram-design.md` has the proof. Unlike the stash of a deeper tree, this is not an
 * extrapolation.
 */

/** Chernoff's bound holds for any tilt below ln 2. These are tried, from the smallest. */
const TILTS = Array.from({ length: 36 }, (_, i) => 0.68 * 0.84 ** (35 - i));

export interface FlatLoad {
  blocks: number;
  nodes: number;
  /** Slots in a node. */
  capacity: number;
}

/** A size that the pool exceeds after at most one batch in 2^`bits`, whatever is accessed. */
export function flatPoolLimit(load: FlatLoad, bits: number): number {
  // The blocks that wait for a node's next visit are at most geometric, with mean 1.
  return tailBound(load, bits, (tilt) => 1 / (2 - Math.exp(tilt)));
}

/** The same after the build, when the pool has only the blocks that found their node full. */
export function crowdedOutLimit(load: FlatLoad, bits: number): number {
  return tailBound(load, bits, () => 1);
}

/** Chernoff's bound on the sum, over all nodes, of the blocks that wait and those in excess. */
function tailBound(
  { blocks, nodes, capacity }: FlatLoad,
  bits: number,
  waitingMoment: (tilt: number) => number,
): number {
  const mean = blocks / nodes;
  let logFull = -mean;
  for (let load = 1; load <= capacity; load++) logFull += Math.log(mean / load);

  let least = Infinity;
  for (const tilt of TILTS) {
    const excess = excessMoment(mean, capacity, Math.exp(logFull), tilt);
    const limit = (nodes * Math.log(waitingMoment(tilt) * excess) + bits * Math.LN2) / tilt;
    if (!(limit < least)) break;
    least = limit;
  }
  return Math.min(blocks, Math.ceil(least));
}

/** E[exp(tilt × max(0, X − capacity))] for a Poisson X, given P(X = capacity). */
function excessMoment(mean: number, capacity: number, atCapacity: number, tilt: number): number {
  const growth = Math.exp(tilt);
  let moment = 1;
  let chance = atCapacity;
  let tilted = atCapacity;
  for (let load = capacity + 1; load < mean * growth || tilted > 1e-15 * moment; load++) {
    chance *= mean / load;
    tilted *= (mean / load) * growth;
    moment += tilted - chance;
    if (moment === Infinity) break;
  }
  return moment;
}
