/** What an ORAM sends and stores, from its geometry alone. Tests hold recorded traces to these. */
import { removals, repeated, traffic, type Traffic } from '../../store/traffic.js';
import { storedTiers, sum, tiersOf, type OramGeometry, type Tier } from '../layout.js';
import { passBytes, planRoute, routeFailureProbability, routeTraffic } from './route-plan.js';

/**
 * Stefanov et al. extrapolate, for Z = 4, a stash of 89 blocks for an overflow in 2^80 accesses
 * and 147 for one in 2^128. This is the line through those points.
 */
const STASH_AT_80_BITS = 89;
const STASH_A_BIT = (147 - 89) / (128 - 80);

/** The stash for an overflow in 2^`bits` accesses. */
export function stashFor(bits: number): number {
  return Math.ceil(STASH_AT_80_BITS + (bits - 80) * STASH_A_BIT);
}

/** The inverse: a stash of this size overflows once in 2^this accesses. */
export function stashBits(stash: number): number {
  return 80 + (stash - STASH_AT_80_BITS) / STASH_A_BIT;
}

// The planner calls these two for thousands of shapes, so they add up plain numbers.

/** Reading and writing a batch's nodes. */
export function touchTraffic(tiers: readonly Tier[]): Traffic {
  const nodes = sum(tiers.map(({ touched }) => touched));
  const bytes = sum(tiers.map(({ touched, bytes }) => touched * bytes));
  return { gets: nodes, puts: nodes, lists: 0, deletes: 0, bytesDown: bytes, bytesUp: bytes };
}

/** Writing every node once. */
export function writeTraffic(tiers: readonly Tier[]): Traffic {
  const puts = sum(tiers.map(({ width }) => width));
  const bytesUp = sum(tiers.map(({ width, bytes }) => width * bytes));
  return { gets: 0, puts, lists: 0, deletes: 0, bytesDown: 0, bytesUp };
}

export function batchTraffic(geometry: OramGeometry): Traffic {
  return touchTraffic(storedTiers(geometry).flat());
}

export function nodeTraffic(geometry: OramGeometry): Traffic {
  return writeTraffic(storedTiers(geometry).flat());
}

export function buildTraffic(geometry: OramGeometry): Traffic {
  const routes = geometry.trees.map((tree) => routeTraffic(tree, planRoute(geometry, tree)!));
  return traffic(nodeTraffic(geometry), ...routes);
}

/** The build, the batches and `destroy`. */
export function scratchOramTraffic(geometry: OramGeometry, batches: number): Traffic {
  return traffic(
    buildTraffic(geometry),
    repeated(batches, batchTraffic(geometry)),
    removals(nodeTraffic(geometry).puts),
  );
}

/** The most that the nodes and the build's scratch take in the store at one time. */
export function oramStoredBytes(geometry: OramGeometry): number {
  let built = 0;
  let peak = nodeTraffic(geometry).bytesUp;
  for (const tree of geometry.trees) {
    const nodes = writeTraffic(tiersOf(geometry, tree)).bytesUp;
    const steps = [...passBytes(tree, planRoute(geometry, tree)!), nodes];
    peak = Math.max(peak, ...steps.map((bytes, step) => built + bytes + (steps[step - 1] ?? 0)));
    built += nodes;
  }
  return peak;
}

/** The chance that a bucket of the build, or a stash in this many batches, overflows. */
export function oramFailureProbability(geometry: OramGeometry, batches: number): number {
  const anAccess = 2 ** -stashBits(geometry.stash);
  const stash = (1 + batches * geometry.batch) * anAccess;
  return sum(
    geometry.trees.map((tree) => stash + routeFailureProbability(planRoute(geometry, tree)!)),
  );
}
