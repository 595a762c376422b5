/** Builds an oblivious array in bulk, in whichever form its geometry gives. */
import { countedBlocks, type Blocks } from './blocks.js';
import { buildTrees, type BuildTarget } from './build-trees.js';
import { isLinear, stateBytes, type LinearGeometry, type OramGeometry } from '../layout.js';
import { fillVersions } from '../access/nodes.js';
import { PathOram } from '../access/path-oram.js';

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

/** Writes each node as soon as its blocks have arrived. */
async function buildLinear(
  geometry: LinearGeometry,
  blocks: Blocks,
  { nodes, firstTree: tree, version }: BuildTarget,
): Promise<void> {
  const { blockBytes, linear } = geometry;
  const plain = new Uint8Array(linear.nodeBlocks * blockBytes);
  await countedBlocks(geometry, blocks, (block, address) => {
    const index = address % linear.nodeBlocks;
    plain.set(block, index * blockBytes);
    if (index + 1 < linear.nodeBlocks && address + 1 < geometry.blocks) return undefined;
    const number = Math.floor(address / linear.nodeBlocks);
    return nodes.write({ tree, tier: 0, number, version }, plain.fill(0, (index + 1) * blockBytes));
  });
}
