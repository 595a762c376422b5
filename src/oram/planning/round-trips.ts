/**
 * How often an ORAM waits for the store, from its geometry alone. Tests hold real counts to these.
 */
import { MOST_IN_FLIGHT } from '../../store/channel.js';
import type { Rehearsal } from '../../store/rehearsal.js';
import { isLinear, linearTier, sum, tiersOf } from '../layout.js';
import type { OramGeometry, Tier, TreeGeometry } from '../layout.js';
import { passObjectCount, planRoute } from './route-plan.js';

/** The rest of a larger tree is taken to go as these did, which keeps planning quick. */
const MOST_LEAVES_REHEARSED = 2 ** 17;

function rounds(requests: number): number {
  return Math.ceil(requests / MOST_IN_FLIGHT);
}

/** The reads of one tree, a tier after the other. */
export function readRoundTrips(tiers: readonly Tier[]): number {
  return sum(tiers.map(({ touched }) => rounds(touched)));
}

/** The reads of one tree, and then its writes. */
export function treeRoundTrips(tiers: readonly Tier[]): number {
  return readRoundTrips(tiers) + rounds(sum(tiers.map(({ touched }) => touched)));
}

/** `treeRoundTrips`, if the last writes go along with whatever is sent next. */
function overlappedRoundTrips(tiers: readonly Tier[]): number {
  const writes = sum(tiers.map(({ touched }) => touched));
  return readRoundTrips(tiers) + Math.floor(writes / MOST_IN_FLIGHT);
}

/**
 * A step whose writes fit in `room` overlaps them with the next step's reads, as `BatchNodes` does.
 */
function stepRoundTrips(tiers: readonly Tier[], room: number): number {
  const written = sum(tiers.map(({ touched, bytes }) => touched * bytes));
  return written <= room ? overlappedRoundTrips(tiers) : treeRoundTrips(tiers);
}

/** One batch. If it `overlaps` with what follows, its last writes are left under way. */
export function batchRoundTrips(geometry: OramGeometry, room = 0, overlaps = false): number {
  const last = (tiers: Tier[]): number => stepRoundTrips(tiers, overlaps ? Infinity : 0);
  if (isLinear(geometry)) {
    const tier = linearTier(geometry);
    const { nodesAtOnce } = geometry.linear;
    const earlier = Math.ceil(tier.width / nodesAtOnce) - 1;
    const each = stepRoundTrips([{ ...tier, touched: nodesAtOnce }], room);
    return earlier * each + last([{ ...tier, touched: tier.width - earlier * nodesAtOnce }]);
  }
  const [data, ...maps] = geometry.trees.map((tree) => tiersOf(geometry, tree));
  return sum(maps.map((tiers) => stepRoundTrips(tiers, room))) + last(data);
}

interface BuildChannels {
  nodes: Rehearsal;
  scratch: Pick<Rehearsal, 'wait' | 'remove'>;
}

/**
 * Goes through the motions of `buildArray`. `arrivals` gives the number of blocks that have come so
 * far, and may rehearse the reads that bring them.
 */
export function rehearseBuild(
  geometry: OramGeometry,
  channels: BuildChannels,
  arrivals: Iterable<number> = [geometry.blocks],
): void {
  if (isLinear(geometry)) {
    const write = (): void => channels.nodes.write(linearTier(geometry).bytes);
    atEachSpan(arrivals, geometry.linear.nodeBlocks, geometry.blocks, write);
  }
  for (const [i, tree] of geometry.trees.entries()) {
    rehearseTree(geometry, tree, channels, i === 0 ? arrivals : [tree.blocks]);
  }
}

function atEachSpan(arrivals: Iterable<number>, span: number, all: number, step: () => void): void {
  let done = 0;
  for (const arrived of arrivals) {
    for (; done < all && Math.min(all, done + span) <= arrived; done += span) step();
  }
}

function rehearseTree(
  geometry: OramGeometry,
  tree: TreeGeometry,
  { nodes, scratch }: BuildChannels,
  arrivals: Iterable<number>,
): void {
  const { passes, span } = planRoute(geometry, tree)!;
  const tiers = tiersOf(geometry, tree);
  atEachSpan(arrivals, span, tree.blocks, () => scratch.wait(Math.min(1, passes.length)));
  for (const [i, pass] of passes.slice(1).entries()) {
    scratch.wait(passes[i].ranges * passes[i].spans + passObjectCount(pass));
    scratch.remove(passObjectCount(passes[i]));
  }

  const last = passes.at(-1);
  const leaves = tiers.at(-1)!.width;
  const upwards = tiers.toReversed();
  const rehearsed = Math.min(leaves, MOST_LEAVES_REHEARSED);
  const before = nodes.roundTrips;
  for (let leaf = 0; leaf < rehearsed; leaf++) {
    if (last && leaf % (leaves / last.ranges) === 0) nodes.wait(rounds(last.spans));
    for (const { shift, bytes } of upwards) if ((leaf + 1) % 2 ** shift === 0) nodes.write(bytes);
  }
  nodes.wait((nodes.roundTrips - before) * (leaves / rehearsed - 1));
  if (last) scratch.remove(passObjectCount(last));
}
