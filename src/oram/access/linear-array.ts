/**
 * The linear ORAM behind the interface of the Path ORAM. Each block has a fixed place, and every
 * batch reads and rewrites every node, so it needs no randomness, no stash and no position map.
 * That is the cheapest form for a tiny array, and for batches that would touch most of a tree.
 */
import type { AccessBatch, OramArray, TreeRoots } from './array.js';
import { linearTier, stateBytes, type LinearGeometry } from '../layout.js';
import { versionAt, type NodeStore } from './nodes.js';

export class LinearArray implements OramArray {
  readonly trees: [TreeRoots];
  readonly overflowing = false;

  /** `state` is the version of each node, and is kept up to date in place. */
  constructor(
    readonly geometry: LinearGeometry,
    state: Uint8Array,
    private readonly nodes: NodeStore,
    private readonly tree: number,
  ) {
    const rootVersions = state.subarray(0, stateBytes(geometry));
    this.trees = [{ tiers: [linearTier(geometry)], rootVersions }];
  }

  async access(
    requests: AccessBatch,
    _: Uint32Array,
    next: Uint8Array,
  ): Promise<(Uint8Array | null)[]> {
    const { blockBytes, linear } = this.geometry;
    const [{ tiers, rootVersions }] = this.trees;
    const [{ width, bytes }] = tiers;
    const answers: (Uint8Array | null)[] = requests.map(() => null);
    const wanted = new Map<number, number[]>();
    for (const [i, request] of requests.entries()) {
      if (request === null) continue;
      const node = Math.floor(request.address / linear.nodeBlocks);
      if (!wanted.has(node)) wanted.set(node, []);
      wanted.get(node)!.push(i);
    }

    for (let first = 0; first < width; first += linear.nodesAtOnce) {
      const ids = Array.from({ length: Math.min(linear.nodesAtOnce, width - first) }, (_, i) => {
        const version = versionAt(rootVersions, first + i, next.length);
        return { tree: this.tree, tier: 0, number: first + i, version };
      });
      const plains = await this.nodes.read(ids, bytes);
      for (const id of ids) {
        const plain = plains.shift()!;
        for (const i of wanted.get(id.number) ?? []) {
          const request = requests[i]!;
          const at = (request.address % linear.nodeBlocks) * blockBytes;
          const block = plain.subarray(at, at + blockBytes);
          request.update?.(block);
          if (!request.noAnswer) answers[i] = block.slice();
        }
        rootVersions.set(next, id.number * next.length);
        await this.nodes.write({ ...id, version: next }, plain);
      }
    }
    return answers;
  }
}
