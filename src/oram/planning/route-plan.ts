/**
 * The schedule of the bucket oblivious sort that brings a tree's blocks into the order of their
 * leaves. After each pass, a bucket holds the blocks of one span of addresses whose leaves lie in
 * one range. Leaves are independent and uniform, so its load is binomial, and it is padded.
 */
import { LARGEST_OBJECT } from '../../store/store.js';
import { reads, removals, traffic, weight, writes, type Traffic } from '../../store/traffic.js';
import { KiB, MiB } from '../../units.js';
import { crowdedOutLimit } from './flat-pool.js';
import { HEAP_OBJECT_BYTES } from './footprint.js';
import { lastTrue } from './last-true.js';
import {
  bucketBytes,
  leafBits,
  slotBytes,
  sum,
  tiersOf,
  type OramGeometry,
  type TreeGeometry,
} from '../layout.js';
import { inPlaceWorkBytes, sealedInPlaceBytes } from '../seal-in-place.js';

/** Each pass writes objects of `radix` buckets: one for each range and span that it starts from. */
export interface RoutingPass {
  radix: number;
  /** Ranges of leaves, after the pass. */
  ranges: number;
  /** Spans of addresses, after the pass. */
  spans: number;
}

export interface RoutePlan {
  /** None if the blocks fit in memory. */
  passes: RoutingPass[];
  /** Addresses in a span of the first pass. */
  span: number;
  /** Slots in a bucket. */
  capacity: number;
}

/** Two numbers for each block while a range is sorted. */
const SORT_BYTES = 8;
const MOST_RADIX_BITS = 10;
/** A bucket is at most a third of this, and is read in one request. */
const MOST_PASS_BYTES = 2 * LARGEST_OBJECT;

/** Chernoff's bound on the log of P(load > capacity), for a binomial load with this mean. */
function logOverflow(mean: number, capacity: number): number {
  const over = capacity + 1;
  return over <= mean ? 0 : over - mean - over * Math.log(over / mean);
}

/**
 * The nodes that a persistent build may have in flight. A scratch build uses its call's channel.
 */
export function buildWindow({ persistent, memory }: OramGeometry): number {
  return persistent && memory >= MiB ? memory / 8 : 0;
}

/** The cheapest schedule within the budget, if there is one. */
export function planRoute(geometry: OramGeometry, tree: TreeGeometry): RoutePlan | undefined {
  const slot = slotBytes(tree);
  const node = Math.max(...tiersOf(geometry, tree).map(({ bytes }) => bytes));
  // Blocks that found their node full wait for one above: a few, and some for each root.
  const { blocks, flat } = tree;
  const nodes = 2 ** tree.cached;
  const crowdedOut = flat ? crowdedOutLimit({ blocks, nodes, ...flat }, 10) : 24 + nodes / 8;
  const waiting = Math.min(tree.blocks, crowdedOut) * (slot + HEAP_OBJECT_BYTES / 2);
  const passRoom = Math.min(geometry.memory, MOST_PASS_BYTES) - 4 * KiB;
  const treeRoom = Math.min(
    passRoom,
    geometry.memory - 4 * KiB - 3 * node - waiting - buildWindow(geometry),
  );
  if (tree.blocks * (slot + SORT_BYTES) <= treeRoom) {
    return { passes: [], span: tree.blocks, capacity: tree.blocks };
  }

  const fits = (buckets: number, capacity: number, room: number): boolean => {
    const plain = bucketBytes(tree, capacity);
    const each = sealedInPlaceBytes(plain) + capacity * SORT_BYTES + HEAP_OBJECT_BYTES;
    return buckets * each + inPlaceWorkBytes(plain) <= room;
  };
  // There are at most about as many buckets as blocks, so any overflows with chance about 2^-45.
  const target = -45 * Math.LN2 - Math.log(tree.blocks);
  let best: { plan: RoutePlan; cost: number } | undefined;
  for (let radixBits = 1; radixBits <= MOST_RADIX_BITS; radixBits++) {
    const most = lastTrue(
      0,
      Math.floor(passRoom / slot),
      (slots) => fits(2 ** radixBits + 1, slots, passRoom) && fits(1, slots, treeRoom),
    );
    for (let bits = radixBits; bits <= leafBits(tree); bits++) {
      const first = 2 ** (((bits - 1) % radixBits) + 1);
      const widest = lastTrue(0, most * first, (span) => logOverflow(span / first, most) <= target);
      if (widest < first) continue;
      const merged = 2 ** bits / first;
      const lastSpans = Math.ceil(tree.blocks / (widest * merged));
      const span = Math.ceil(tree.blocks / (lastSpans * merged));
      const capacity = 1 + lastTrue(0, most, (slots) => logOverflow(span / first, slots) > target);
      if (!fits(lastSpans, capacity, treeRoom)) continue;

      const passes = [{ radix: first, ranges: first, spans: Math.ceil(tree.blocks / span) }];
      for (let last = passes[0]; last.ranges < 2 ** bits; passes.push(last)) {
        const radix = 2 ** radixBits;
        last = { radix, ranges: last.ranges * radix, spans: Math.ceil(last.spans / radix) };
      }
      const plan = { passes, span, capacity };
      const cost = weight(routeTraffic(tree, plan));
      if (best === undefined || cost < best.cost) best = { plan, cost };
      break;
    }
  }
  return best?.plan;
}

export function passObjectCount({ radix, ranges, spans }: RoutingPass): number {
  return (ranges / radix) * spans;
}

export function routedBucketBytes(tree: TreeGeometry, plan: RoutePlan): number {
  return sealedInPlaceBytes(bucketBytes(tree, plan.capacity));
}

export function routeTraffic(tree: TreeGeometry, plan: RoutePlan): Traffic {
  const bucket = routedBucketBytes(tree, plan);
  return traffic(
    ...plan.passes.flatMap((pass) => [
      writes(passObjectCount(pass), pass.radix * bucket),
      reads(pass.ranges * pass.spans, bucket),
      removals(passObjectCount(pass)),
    ]),
  );
}

/** The bytes that each pass stores. They go when the next step has read them. */
export function passBytes(tree: TreeGeometry, plan: RoutePlan): number[] {
  return plan.passes.map(({ ranges, spans }) => ranges * spans * routedBucketBytes(tree, plan));
}

/** A bound on the chance that some bucket overflows. */
export function routeFailureProbability({ passes, span, capacity }: RoutePlan): number {
  if (passes.length === 0) return 0;
  const buckets = sum(passes.map(({ ranges, spans }) => ranges * spans));
  return buckets * Math.exp(logOverflow(span / passes[0].radix, capacity));
}
