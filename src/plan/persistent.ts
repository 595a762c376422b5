/** How saved results and indexes lie in a persistent ORAM, and what it takes to build and read them. */
import {
  persistentBuildTraffic,
  persistentSessionRoundTrips,
  persistentSessionTraffic,
  widestBatch,
} from '../oram/persistent/persistent-oram.js';
import { planOram, type OramGeometry } from '../oram/planning/planner.js';
import { ROUND_TRIP_BYTES, traffic, weight, type Traffic } from '../store/traffic.js';
import { blobTraffic } from '../table/blob.js';
import {
  changeBytes,
  scheduleTailScan,
  type TableLayout,
  type ScanSchedule,
} from '../table/layout.js';
import { clamp, KiB, MiB } from '../units.js';
import type { SlotSize } from './slot-size.js';

export const SLOT_HEADER_BYTES = 8;

/** Slots in groups (a saved result's pages, an index's leaves), each a whole number of blocks. */
export interface SlotArray extends SlotSize {
  groups: number;
  groupSlots: number;
  groupBlocks: number;
  oram: OramGeometry;
}

/** The most that the spill may take, since every read fetches all of it. */
export function persistentSpillRoom(budget: number): number {
  return Math.min(budget / 4, 512 * KiB);
}

function slotArray(
  size: SlotSize,
  slots: number,
  groupSlots: number,
  tree: {
    widestBlock: number;
    batch: (groupBlocks: number) => number;
    memory: number;
    mostRounds: number;
  },
): SlotArray {
  const groups = Math.max(1, Math.ceil(slots / groupSlots));
  const groupBytes = groupSlots * (SLOT_HEADER_BYTES + size.recordBytes);
  const groupBlocks = Math.ceil(groupBytes / tree.widestBlock);
  const batch = tree.batch(groupBlocks);
  const oram = planOram({
    blocks: groups * groupBlocks,
    blockBytes: Math.ceil(groupBytes / groupBlocks),
    batch,
    batches: Math.ceil(groupBlocks / batch),
    memory: Math.floor(tree.memory),
    persistent: true,
    mostRounds: tree.mostRounds,
  });
  const { recordBytes, spillBytes } = size;
  return { recordBytes, spillBytes, groups, groupSlots, groupBlocks, oram };
}

/** The stash alone is some 64 blocks, so small budgets need small blocks. */
function widestBlock(budget: number, most: number): number {
  return clamp(2 ** Math.floor(Math.log2(budget / 512)), 256, most);
}

const PAGE_ROWS = 100;
/** A batch's tiers are read one after another, and a person waits for each. */
const PAGE_ROUNDS = 4;

export function savedArray(size: SlotSize, slots: number, budget: number): SlotArray {
  const pageRows = clamp(
    Math.floor(budget / 5 / (SLOT_HEADER_BYTES + size.recordBytes)),
    1,
    PAGE_ROWS,
  );
  const block = widestBlock(budget, 8 * KiB);
  const batch = (blocks: number): number => clamp(Math.floor(budget / block / 512), 1, blocks);
  return slotArray(size, slots, pageRows, {
    widestBlock: block,
    batch,
    memory: 0.65 * budget,
    mostRounds: PAGE_ROUNDS,
  });
}

/** The fewest batches, all of one width, that read this many groups within `memory`. */
export function groupBatches(
  geometries: readonly OramGeometry[],
  array: SlotArray,
  groups: number,
  memory: number,
): { count: number; width: number } {
  const blocks = groups * array.groupBlocks;
  const count = Math.ceil(blocks / widestBatch(geometries, 0, memory));
  return { count, width: Math.max(array.oram.batch, Math.ceil(blocks / count)) };
}

export function savingTraffic(array: SlotArray): Traffic {
  return traffic(persistentBuildTraffic([array.oram]), blobTraffic('write', array.spillBytes));
}

/** A static B-tree. Each fence is the last key under a child; the root is read whole. */
export interface IndexTree {
  leaves: SlotArray;
  fenceBytes: number;
  /** Fences in a node. */
  fanout: number;
  /** The levels between the leaves and the root, lowest first. */
  directory: OramGeometry[];
  rootFences: number;
}

/** An index as it stands on its table. */
export interface IndexLayout extends IndexTree {
  /** It has the rows of this many pages, from the first. A lookup scans the rest: the tail. */
  pages: number;
  /** Whether its slots have the rows' positions, by which changes strike rows out. Format 1 had none. */
  hasPositions: boolean;
}

/** The widest fence. A key that is longer is cut short in its fence. */
export const MAX_INDEX_KEY_BYTES = 1024;

/** A root of this size costs a lookup next to nothing. */
export function smallRootBytes(budget: number): number {
  return clamp(budget / 16, 4 * MAX_INDEX_KEY_BYTES, 64 * KiB);
}

/** The layout is chosen for a lookup of this many rows... */
const USUAL_BOUND = 10;
/** ...and trades bytes for round trips until it takes no more than these, after the manifest's. */
const ENOUGH_ROUND_TRIPS = 11;
const LEAF_BYTES = [1536, 2304, 3456];
const LEAF_ROUNDS = [2, 4, 8];
/** A lookup is a few small requests in a few rounds, so their number hardly matters. */
const LOOKUP_REQUEST = { get: 4 * KiB, other: 16 * KiB };

export function indexLayout(
  size: SlotSize,
  rows: number,
  widestKey: number,
  budget: number,
): IndexTree {
  const fenceBytes = Math.max(16, 2 ** Math.ceil(Math.log2(widestKey)));
  // Any lookup reads two leaves, as its range may start at the end of one.
  const batch = (): number => (budget >= MiB ? 2 : 1);
  const layouts: IndexTree[] = [];
  for (const block of new Set(LEAF_BYTES.map((bytes) => widestBlock(budget, bytes)))) {
    const leafSlots = Math.max(1, Math.floor(block / (SLOT_HEADER_BYTES + size.recordBytes)));
    const tops = directories(Math.max(1, Math.ceil(rows / leafSlots)), fenceBytes, budget);
    for (const mostRounds of LEAF_ROUNDS) {
      const tree = { widestBlock: block, batch, memory: budget / 2, mostRounds };
      const leaves = slotArray(size, rows, leafSlots, tree);
      layouts.push(...tops.map((top) => ({ leaves, ...top })));
    }
  }
  const cost = (layout: IndexTree): number => {
    const { traffic, roundTrips } = treeCost(layout, USUAL_BOUND, budget);
    const excess = Math.max(0, roundTrips - ENOUGH_ROUND_TRIPS);
    return weight(traffic, LOOKUP_REQUEST) + excess * ROUND_TRIP_BYTES;
  };
  return layouts.reduce((best, layout) => (cost(layout) < cost(best) ? layout : best));
}

/** The ways to lead to the leaves: each level makes the root smaller, and costs round trips. */
function directories(
  leaves: number,
  fenceBytes: number,
  budget: number,
): Omit<IndexTree, 'leaves'>[] {
  const fanout = Math.max(4, Math.floor(widestBlock(budget, 512) / fenceBytes));
  const largestRoot = clamp(budget / 32, smallRootBytes(budget), 4 * MiB);
  const ways = [];
  const levels: number[] = [];
  for (let rootFences = leaves; ; rootFences = Math.ceil(rootFences / fanout)) {
    // Above the leaves, the root has a fence for each node of the highest level.
    if (rootFences < leaves) levels.push(rootFences);
    if (rootFences * fenceBytes > largestRoot) continue;
    const directory = levels.map((blocks) =>
      planOram({
        blocks,
        blockBytes: fanout * fenceBytes,
        batch: 1,
        batches: 1,
        memory: Math.floor(budget / 2 / levels.length),
        persistent: true,
        roundTripBytes: ROUND_TRIP_BYTES,
      }),
    );
    ways.push({ fenceBytes, fanout, directory, rootFences });
    if (rootFences * fenceBytes <= smallRootBytes(budget)) return ways;
  }
}

interface TreeCost {
  /** Enough leaves to see one row more than the bound, from any place in the first. */
  leaves: number;
  /** The blocks in each batch of leaves. There is one batch, if memory allows. */
  batchWidth: number;
  traffic: Traffic;
  roundTrips: number;
}

export interface LookupCost extends TreeCost {
  /** The table's changes, and the pages that the index does not have. They are read first. */
  tail: ScanSchedule;
}

export function lookupCost(
  index: IndexLayout,
  bound: number,
  budget: number,
  table: TableLayout,
): LookupCost {
  const tail = scheduleTailScan(table, budget, index.pages);
  const tree = treeCost(index, bound, budget - changeBytes(table));
  const roundTrips = tail.roundTrips + tree.roundTrips;
  return { ...tree, tail, traffic: traffic(tail.traffic, tree.traffic), roundTrips };
}

export function treeCost(index: IndexTree, bound: number, budget: number): TreeCost {
  const { leaves: array, directory, rootFences, fenceBytes } = index;
  const leaves = Math.min(array.groups, 1 + Math.ceil(bound / array.groupSlots));
  const geometries = [array.oram, ...directory];
  // The rows that are found take a quarter of the budget.
  const memory = 0.75 * budget - rootFences * fenceBytes - array.spillBytes;
  const { count, width } = groupBatches(geometries, array, leaves, memory);
  const batches = [Array<number>(count).fill(width), ...directory.map(() => 1)];
  return {
    leaves,
    batchWidth: width,
    traffic: traffic(
      blobTraffic('read', rootFences * fenceBytes),
      blobTraffic('read', array.spillBytes),
      persistentSessionTraffic(geometries, batches),
    ),
    // The blobs are read while the ORAM is opened.
    roundTrips: persistentSessionRoundTrips(geometries, batches, budget),
  };
}
