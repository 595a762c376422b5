/** Chooses an ORAM's shape, by least weight of traffic, from public numbers alone. */
import { InputError } from '../../errors.js';
import { MOST_IN_FLIGHT } from '../../store/channel.js';
import { formatBytes, formatCount, KiB, MiB } from '../../units.js';
import { batchTraffic, nodeTraffic } from './cost.js';
import { oramMemory } from './footprint.js';
import { lastTrue } from './last-true.js';
import { stateBytes, type OramGeometry } from '../layout.js';
import { accessWeight, type OramNeeds } from './needs.js';
import { batchRoundTrips } from './round-trips.js';
import { planTrees } from './tree-planner.js';

export type { OramGeometry } from '../layout.js';
export type { OramNeeds } from './needs.js';

const LIMITS = { blocks: 2 ** 30, blockBytes: 4 * MiB, batch: 1024 };
const LARGEST_LINEAR_NODE = 4 * MiB;
/**
 * An array this small gets a tree only if that moves no more, even with a commit after each batch.
 */
const TINY_BYTES = 256 * KiB;
/** Where no tree fits, an array of up to this many budgets is linear. A larger one would crawl. */
const MOST_BUDGETS_WITHOUT_A_TREE = 4;

export function planOram(needs: OramNeeds): OramGeometry {
  for (const [field, most] of Object.entries(LIMITS)) {
    const value = needs[field as keyof typeof LIMITS];
    if (!Number.isInteger(value) || value < 1 || value > most) {
      throw new InputError(`${field} must be a whole number from 1 to ${formatCount(most)}`);
    }
  }
  for (const field of ['memory', 'batches'] as const) {
    if (!(Number.isFinite(needs[field]) && needs[field] >= 0)) {
      throw new InputError(`${field} must be a number, and not negative`);
    }
  }
  const geometry = cheapest(needs);
  if (geometry !== undefined) return geometry;

  const what = `an ORAM of ${formatCount(needs.blocks)} blocks of ${formatBytes(needs.blockBytes)}`;
  if (planTrees({ ...needs, memory: 2 ** 50 }) === undefined) {
    throw new InputError(`${what} would have too large a state: use smaller blocks`);
  }
  let enough = 2 ** Math.floor(Math.log2(Math.max(needs.memory, 16 * KiB)));
  do enough += 2 ** Math.floor(Math.log2(enough) - 2);
  while (enough <= needs.memory || cheapest({ ...needs, memory: enough }) === undefined);
  throw new InputError(
    `${what} does not fit in ${formatBytes(needs.memory)} of memory: ${formatBytes(enough)} would do`,
  );
}

function cheapest(needs: OramNeeds): OramGeometry | undefined {
  const linear = planLinear(needs);
  if (linear === undefined) return planTrees(needs);
  const bytes = needs.blocks * needs.blockBytes;
  const tiny = needs.persistent && bytes <= TINY_BYTES;
  const trees = planTrees(
    needs,
    (geometry) => !tiny || shortestSessionBytes(geometry) <= shortestSessionBytes(linear),
  );
  if (trees !== undefined) return cost(needs, linear) <= cost(needs, trees) ? linear : trees;
  const small = bytes <= MOST_BUDGETS_WITHOUT_A_TREE * needs.memory;
  return small ? linear : undefined;
}

function shortestSessionBytes(geometry: OramGeometry): number {
  return 2 * (stateBytes(geometry) + batchTraffic(geometry).bytesDown);
}

function cost(needs: OramNeeds, geometry: OramGeometry): number {
  const once = needs.persistent
    ? 2 * stateBytes(geometry)
    : accessWeight(needs, nodeTraffic(geometry), 0);
  const each = accessWeight(needs, batchTraffic(geometry), batchRoundTrips(geometry));
  return once + needs.batches * each;
}

/**
 * The cheapest linear ORAM that fits the budget, if there is one. Its batch may be of any width.
 */
export function planLinear(needs: OramNeeds): OramGeometry | undefined {
  const { blocks, blockBytes, batch, memory, persistent } = needs;
  // The build holds a node, its sealed copies, and writes under way.
  const mostBlocks = Math.floor(Math.min(memory / 4, LARGEST_LINEAR_NODE) / blockBytes);
  let best: OramGeometry | undefined;
  for (let most = Math.min(blocks, mostBlocks); most >= 1; most = Math.floor(most / 1.5)) {
    const nodes = Math.ceil(blocks / most);
    const holding = (nodesAtOnce: number): OramGeometry => {
      const linear = { nodeBlocks: Math.ceil(blocks / nodes), nodesAtOnce };
      return { blocks, blockBytes, memory, batch, persistent, stash: 0, trees: [], linear };
    };
    const fits = (count: number): boolean => oramMemory([holding(count)]) <= memory;
    const atOnce = lastTrue(0, Math.min(nodes, MOST_IN_FLIGHT), fits);
    if (atOnce === 0) continue;
    if (!best || cost(needs, holding(atOnce)) < cost(needs, best)) best = holding(atOnce);
  }
  return best;
}
