/** An oblivious array, in whichever form its geometry gives: a Path ORAM, or a linear one. */
import { buildTrees, type Blocks, type BuildTarget } from './build.js';
import { isLinear, stateBytes, type OramGeometry, type Tier } from './layout.js';
import { buildLinear, LinearArray } from './linear-array.js';
import { fillVersions, type NodeStore } from './nodes.js';
import { PathOram, type AccessBatch } from './path-oram.js';

/** What it takes to find every stored node of a tree. */
export interface StoredTree {
  readonly tiers: readonly Tier[];
  readonly rootVersions: Uint8Array;
}

export interface OramArray {
  readonly geometry: OramGeometry;
  readonly trees: readonly StoredTree[];
  /** Once this is true, only batches of dummies are sure to have room. */
  readonly overflowing: boolean;
  /**
   * Runs one batch that looks like `width` accesses, and gives a copy of each block as its request
   * left it. `words` is all of the batch's randomness: from one state, the same addresses and words
   * touch the same nodes. They are written back as `version`.
   */
  access(
    requests: AccessBatch,
    words: Uint32Array,
    version: Uint8Array,
    width?: number,
  ): Promise<(Uint8Array | null)[]>;
}

/** `state` is the client's part, which the array keeps up to date in place. */
export function openArray(
  geometry: OramGeometry,
  state: Uint8Array,
  nodes: NodeStore,
  firstTree: number,
): OramArray {
  return isLinear(geometry)
    ? new LinearArray(geometry, state, nodes, firstTree)
    : new PathOram(geometry, state, nodes, firstTree);
}

/**
 * Writes the nodes, and returns a function that fills in the client's part, given as zeros. That
 * part is allocated afterwards so that the build has the whole budget.
 */
export async function buildArray(
  geometry: OramGeometry,
  blocks: Blocks,
  target: BuildTarget,
): Promise<(state: Uint8Array) => void> {
  const { nodes, firstTree, version } = target;
  if (isLinear(geometry)) {
    await buildLinear(geometry, blocks, target);
    return (state) => fillVersions(state, stateBytes(geometry) / version.length, version);
  }
  const setUp = await buildTrees(geometry, blocks, target);
  return (state) => setUp(new PathOram(geometry, state, nodes, firstTree));
}
