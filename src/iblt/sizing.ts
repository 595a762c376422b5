/** How many cells a table needs. docs/sizing.md says which part is proof and which estimate. */
import { checkInteger, checkProbability } from './checks.js';
import { LARGEST_COUNTED_SET, stoppingSetBound } from './stopping-sets.js';
import { checkHashes, transition } from './threshold.js';

const MOST_KEYS = 2 ** 40;
/**
 * Those that `sizeFor` tries. More would slow every operation, to save a few cells of a tiny table.
 */
const USUAL_HASHES = Array.from({ length: 14 }, (_, i) => 3 + i);
/** Widens the scaling law's deviation, because its Gaussian tail is only a limit. */
export const SAFETY = 1.1;

/** What a table must be able to do. */
export interface SizeGoal {
  /** The paper's t: the most keys that the table will hold when it is listed. */
  readonly capacity: number;
  /** The accepted chance that listing `capacity` keys is incomplete. Default 2^-40. */
  readonly failureProbability?: number;
  /** The share of the keys present that `get` must find without a listing, at full capacity. */
  readonly lookupRate?: number;
  /** By default, whichever of 3 to 16 needs the fewest cells. */
  readonly hashes?: number;
}

/** The chance that peeling stalls with a constant share of the keys left. */
function largeCoreEstimate(keys: number, cells: number, hashes: number): number {
  const { load, alpha, beta } = transition(hashes);
  const margin = load - beta / Math.cbrt(cells * cells) - keys / cells;
  const z = (margin * Math.sqrt(cells)) / (SAFETY * alpha);
  // Both quotients bound the Gaussian tail from above.
  return z <= 0 ? 1 : Math.exp((-z * z) / 2) / Math.max(1, z * Math.sqrt(2 * Math.PI));
}

function estimate(keys: number, width: number, hashes: number): number {
  const large = keys > LARGEST_COUNTED_SET ? largeCoreEstimate(keys, width * hashes, hashes) : 0;
  return large >= 1 ? 1 : Math.min(1, large + stoppingSetBound(keys, width, hashes));
}

function foundShare(keys: number, width: number, hashes: number): number {
  if (keys < 2) return 1;
  const shared = -Math.expm1((keys - 1) * Math.log1p(-1 / width));
  return 1 - shared ** hashes;
}

/** The cells in the smallest subtable, once the three numbers are known to make a table. */
function widthOf(keys: number, cells: number, hashes: number): number {
  checkInteger('keys', keys, 0, MOST_KEYS);
  checkInteger('cells', cells, checkHashes(hashes), Number.MAX_SAFE_INTEGER);
  return Math.floor(cells / hashes);
}

/**
 * An upper estimate of the chance that listing `keys` keys fails, with fully random hashes.
 *
 * @example
 * const chance = failureProbability(1000, 2000, 5);
 */
export function failureProbability(keys: number, cells: number, hashes: number): number {
  return estimate(keys, widthOf(keys, cells, hashes), hashes);
}

/**
 * The chance that `get` finds a given one of `keys` keys, without a listing.
 *
 * @example
 * const share = lookupRate(1000, 8000, 5);
 */
export function lookupRate(keys: number, cells: number, hashes: number): number {
  return foundShare(keys, widthOf(keys, cells, hashes), hashes);
}

/** The least multiple of `hashes` whose subtables are wide `enough`. */
function leastCells(capacity: number, hashes: number, enough: (width: number) => boolean): number {
  checkInteger('capacity', capacity, 0, MOST_KEYS);
  let low = 0;
  let high = Math.max(1, Math.ceil(capacity / checkHashes(hashes)));
  while (!enough(high)) {
    if (high * hashes > Number.MAX_SAFE_INTEGER / 2) return Infinity;
    [low, high] = [high, 2 * high];
  }
  while (high - low > 1) {
    const middle = low + Math.floor((high - low) / 2);
    if (enough(middle)) high = middle;
    else low = middle;
  }
  return high * hashes;
}

/**
 * The least multiple of `hashes` cells that lists `capacity` keys, but for the chance `target`.
 * Infinity if that is too many to count exactly.
 *
 * @example
 * const cells = cellsFor(1000, 5, 1e-6);
 */
export function cellsFor(capacity: number, hashes: number, target: number): number {
  checkProbability('failureProbability', target);
  return leastCells(capacity, hashes, (width) => estimate(capacity, width, hashes) <= target);
}

/**
 * The smallest table that meets every part of `goal`.
 *
 * @example
 * const { cells, hashes } = sizeFor({ capacity: 1000, failureProbability: 1e-6 });
 */
export function sizeFor(goal: SizeGoal): { cells: number; hashes: number } {
  const { capacity, failureProbability = 2 ** -40, lookupRate: rate } = goal;
  if (rate !== undefined) checkProbability('lookupRate', rate);
  const sizes = (goal.hashes === undefined ? USUAL_HASHES : [goal.hashes]).map((hashes) => {
    const toList = cellsFor(capacity, hashes, failureProbability);
    const toLookUp =
      rate === undefined
        ? 0
        : leastCells(capacity, hashes, (width) => foundShare(capacity, width, hashes) >= rate);
    return { cells: Math.max(toList, toLookUp), hashes };
  });
  return sizes.reduce((best, size) => (size.cells < best.cells ? size : best));
}
