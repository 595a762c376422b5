import type { AccessBatch, OramArray } from './array.js';
import { readNumber, writeNumber } from '../little-endian.js';
import { mapBytes, sum, treeStateBytes, widened, type OramGeometry } from '../layout.js';
import type { NodeStore } from './nodes.js';
import { Tree, type PathVisit } from './tree.js';

/** A batch's first words are its new leaves. */
export function newLeafWords({ batch, trees }: OramGeometry): number {
  return batch * trees.length;
}

/** Then come, for each tree, the leaves of dummy paths and the padding of each tier. */
export function batchWords(geometry: OramGeometry): number {
  const { batch, trees } = geometry;
  return newLeafWords(geometry) + batch * sum(trees.map(({ tiers }) => 1 + tiers.length));
}

/** An array of blocks in a tree, with the trees and the map that say where each one is. */
export class PathOram implements OramArray {
  readonly trees: Tree[] = [];
  /** The leaves of the last tree's blocks. */
  readonly map: Uint8Array;

  /** `state` has `stateBytes(geometry)` bytes, and is kept up to date in place. */
  constructor(
    readonly geometry: OramGeometry,
    state: Uint8Array,
    nodes: NodeStore,
    firstTree = 0,
  ) {
    for (const [i, tree] of geometry.trees.entries()) {
      this.trees.push(new Tree(geometry, tree, firstTree + i, state, nodes));
      state = state.subarray(treeStateBytes(geometry, tree));
    }
    this.map = state.subarray(0, mapBytes(geometry.trees.at(-1)!));
  }

  get overflowing(): boolean {
    return this.trees.some((tree) => tree.overflowing);
  }

  async access(
    requests: AccessBatch,
    words: Uint32Array,
    version: Uint8Array,
    batch = this.geometry.batch,
  ): Promise<(Uint8Array | null)[]> {
    const answers: (Uint8Array | null)[] = requests.map(() => null);
    const visits = this.#visits(requests, answers, words, batch);
    const { trees } = this.geometry;
    let used = newLeafWords(widened(this.geometry, batch));
    for (let i = trees.length - 1; i >= 0; i--) {
      const { leafMask } = this.trees[i];
      // A random path is read for each dummy, and for each repeat of an address.
      const leaves = visits[i].map((visit) => visit.leaf);
      while (leaves.length < batch) leaves.push(words[used + leaves.length] & leafMask);
      const end = used + batch * (1 + trees[i].tiers.length);
      const padding = words.subarray(used + batch, end);
      used = end;
      await this.trees[i].access(leaves, visits[i], padding, version);
    }
    return answers;
  }

  /** The distinct blocks wanted of each tree. A visit learns its leaf from the tree after it. */
  #visits(
    requests: AccessBatch,
    answers: (Uint8Array | null)[],
    words: Uint32Array,
    batch: number,
  ): PathVisit[][] {
    const { trees } = this.geometry;
    let wanted: [address: number, use: (block: Uint8Array) => void][] = [];
    for (const [i, request] of requests.entries()) {
      if (request === null) continue;
      const use = (block: Uint8Array): void => {
        request.update?.(block);
        if (!request.noAnswer) answers[i] = block.slice();
      };
      wanted.push([request.address, use]);
    }

    const visits = this.trees.map(({ leafMask, leafBytes: size }, i) => {
      const distinct = new Map<number, PathVisit>();
      for (const [address, use] of wanted) {
        const newLeaf = words[i * batch + distinct.size] & leafMask;
        if (!distinct.has(address)) distinct.set(address, { address, leaf: 0, newLeaf, uses: [] });
        distinct.get(address)!.uses.push(use);
      }
      const entries = (trees[i + 1]?.blockBytes ?? this.map.length) / size;
      const found = [...distinct.values()];
      wanted = found.map((visit) => [
        Math.floor(visit.address / entries),
        (map) => {
          const at = (visit.address % entries) * size;
          visit.leaf = readNumber(map, at, size);
          writeNumber(map, at, size, visit.newLeaf);
        },
      ]);
      return found;
    });
    for (const [, use] of wanted) use(this.map);
    return visits;
  }
}
