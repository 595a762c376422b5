/**
 * The shape of a Path ORAM (Stefanov et al.), and the sizes that follow from it. All of it is
 * public.
 *
 * The paper's binary tree is cut into the top levels, which the client keeps with the stash as one
 * pool, and tiers of subtrees. Each subtree is one stored node with the room of all its buckets,
 * and a block's leaf is the number of a node in the last tier.
 */
import { SEAL_OVERHEAD } from '../crypto/sealer.js';

/** Blocks in one bucket of the binary tree. */
const Z = 4;
/** A slot is an address, a leaf and a block. */
export const ADDRESS_AND_LEAF_BYTES = 8;
export const COUNT_BYTES = 4;

export interface TreeGeometry {
  blocks: number;
  blockBytes: number;
  /** Levels of the binary tree that the client keeps. */
  cached: number;
  /** Levels in each tier of stored nodes, from the top. */
  tiers: number[];
  /**
   * A tree of one tier may have sizes of its own, in place of those that follow from `Z`: the slots
   * in a node, and the most blocks in the pool between batches.
   */
  flat?: { capacity: number; pool: number };
}

export interface OramGeometry {
  blocks: number;
  blockBytes: number;
  /** Every batch looks like this many accesses. */
  batch: number;
  /** The budget that the build keeps to. */
  memory: number;
  persistent: boolean;
  /** Blocks that a pool may hold beyond its cached buckets. */
  stash: number;
  /** The data, then the tree that holds its leaves, and so on. The client keeps the last map. */
  trees: TreeGeometry[];
  /** In place of trees: the blocks lie in order in nodes, and a batch rewrites them all. */
  linear?: { nodeBlocks: number; nodesAtOnce: number };
}

export type LinearGeometry = Required<OramGeometry>;

export function isLinear(geometry: OramGeometry): geometry is LinearGeometry {
  return geometry.linear !== undefined;
}

/**
 * The geometry as a batch of `width` sees it: for its paths, randomness and cost, not the state.
 */
export function widened<S extends SharedGeometry>(shared: S, width: number): S {
  return width === shared.batch ? shared : { ...shared, batch: width };
}

/** What the trees of one ORAM have in common. */
export type SharedGeometry = Pick<OramGeometry, 'batch' | 'persistent' | 'stash'>;

export interface Tier {
  /** Nodes in the tier. */
  width: number;
  /** `leaf >>> shift` is the tier's node on the path to a leaf. */
  shift: number;
  children: number;
  capacity: number;
  /** A node's size, sealed. */
  bytes: number;
  /** Nodes that a batch reads and writes. */
  touched: number;
}

export function versionBytes({ persistent }: Pick<SharedGeometry, 'persistent'>): number {
  return persistent ? 16 : 6;
}

export function slotBytes(tree: TreeGeometry): number {
  return ADDRESS_AND_LEAF_BYTES + tree.blockBytes;
}

export function bucketBytes(tree: TreeGeometry, capacity: number): number {
  return COUNT_BYTES + capacity * slotBytes(tree);
}

export function leafBits({ cached, tiers }: TreeGeometry): number {
  return cached + sum(tiers) - tiers.at(-1)!;
}

/** The size of one entry in the tree's position map. */
export function leafBytes(tree: TreeGeometry): number {
  return Math.max(1, Math.ceil(leafBits(tree) / 8));
}

export function tiersOf(shared: SharedGeometry, tree: TreeGeometry): Tier[] {
  const bits = leafBits(tree);
  let level = tree.cached;
  return tree.tiers.map((depth, tier) => {
    const width = 2 ** level;
    const shift = bits - level;
    const children = tier + 1 < tree.tiers.length ? 2 ** depth : 0;
    const capacity = tree.flat?.capacity ?? Z * (2 ** depth - 1);
    const bytes = children * versionBytes(shared) + bucketBytes(tree, capacity) + SEAL_OVERHEAD;
    level += depth;
    return { width, shift, children, capacity, bytes, touched: Math.min(width, shared.batch) };
  });
}

export function linearTier({ blocks, blockBytes, linear }: LinearGeometry): Tier {
  const width = Math.ceil(blocks / linear.nodeBlocks);
  const bytes = linear.nodeBlocks * blockBytes + SEAL_OVERHEAD;
  return { width, shift: 0, children: 0, capacity: linear.nodeBlocks, bytes, touched: width };
}

/** The tiers of each tree. A linear array is stored as one tree of one tier. */
export function storedTiers(geometry: OramGeometry): Tier[][] {
  if (isLinear(geometry)) return [[linearTier(geometry)]];
  return geometry.trees.map((tree) => tiersOf(geometry, tree));
}

/** More blocks than this in the pool, between batches, is an overflow. */
export function poolLimit({ stash }: SharedGeometry, tree: TreeGeometry): number {
  return tree.flat?.pool ?? Z * (2 ** tree.cached - 1) + stash;
}

/** A batch adds at most `batch` blocks, so even the one that overflows has room to finish. */
export function poolCapacity(shared: SharedGeometry, tree: TreeGeometry): number {
  return Math.min(tree.blocks, poolLimit(shared, tree) + shared.batch);
}

export function rootVersionBytes(shared: SharedGeometry, tree: TreeGeometry): number {
  return 2 ** tree.cached * versionBytes(shared);
}

/** The client's part of a tree: the versions of the first tier, then the pool. */
export function treeStateBytes(shared: SharedGeometry, tree: TreeGeometry): number {
  return rootVersionBytes(shared, tree) + bucketBytes(tree, poolCapacity(shared, tree));
}

export function mapBytes(tree: TreeGeometry): number {
  return tree.blocks * leafBytes(tree);
}

/** The client's part of an ORAM: that of each tree, then the last tree's position map. */
export function stateBytes(geometry: OramGeometry): number {
  if (isLinear(geometry)) return linearTier(geometry).width * versionBytes(geometry);
  const { trees } = geometry;
  return sum(trees.map((tree) => treeStateBytes(geometry, tree))) + mapBytes(trees.at(-1)!);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
