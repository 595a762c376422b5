/**
 * Builds the trees of a Path ORAM. Every node is written once, in an order that the geometry fixes.
 */
import { keyedWords } from '../../crypto/random.js';
import { generateKey, SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { countedBlocks, type Blocks } from './blocks.js';
import { Bucket, setSlotHeader, slotBlock } from '../access/bucket.js';
import { writeNumber } from '../little-endian.js';
import {
  leafBits,
  leafBytes,
  poolLimit,
  slotBytes,
  tiersOf,
  type OramGeometry,
  type Tier,
  type TreeGeometry,
} from '../layout.js';
import type { Scratch } from '../linear.js';
import { fillVersions, type NodeStore } from '../access/nodes.js';
import type { PathOram } from '../access/path-oram.js';
import { planRoute } from '../planning/route-plan.js';
import { Router, type LeafRange, type TreeSlots } from './route.js';
import { stashOverflow } from '../access/tree.js';

export interface BuildTarget {
  nodes: NodeStore;
  firstTree: number;
  version: Uint8Array;
  scratch: Scratch;
}

const WORDS_AT_ONCE = 256;

/**
 * Writes the nodes, and returns a function that sets up the client's part in an empty `PathOram`.
 */
export async function buildTrees(
  geometry: OramGeometry,
  blocks: Blocks,
  target: BuildTarget,
): Promise<(oram: PathOram) => void> {
  const keys = geometry.trees.map(() => generateKey());
  const pooled: Uint8Array[][] = [];
  for (const [i, tree] of geometry.trees.entries()) {
    const number = target.firstTree + i;
    const contents = i === 0 ? blocks : mapBlocks(geometry.trees[i - 1], keys[i - 1], tree);
    const writer = new TreeWriter(tiersOf(geometry, tree), slotBytes(tree), number, target);
    const router = new Router(target.scratch, `route${number}`, tree, planRoute(geometry, tree)!);
    await router.route(slotsOf(tree, keys[i], contents), (range) => writer.write(range));
    if (writer.pooled.length > poolLimit(geometry, tree)) throw stashOverflow();
    pooled.push(writer.pooled);
  }

  return (oram) => {
    for (const [i, tree] of oram.trees.entries()) {
      fillVersions(tree.rootVersions, tree.tiers[0].width, target.version);
      for (const slot of pooled[i].splice(0)) tree.pool.add(slot);
    }
    const last = geometry.trees.at(-1)!;
    fillMap(oram.map, last, firstLeaves(last, keys.at(-1)!));
  };
}

/** Each block's first leaf, in order of address. The key lets the map be written later. */
function* firstLeaves(tree: TreeGeometry, key: Uint8Array): Generator<number, never> {
  const mask = 2 ** leafBits(tree) - 1;
  for (let first = 0; ; first += WORDS_AT_ONCE) {
    for (const word of keyedWords(key, first, WORDS_AT_ONCE)) yield word & mask;
  }
}

function fillMap(map: Uint8Array, tree: TreeGeometry, leaves: Iterator<number, never>): void {
  const size = leafBytes(tree);
  for (let at = 0; at < map.length; at += size) writeNumber(map, at, size, leaves.next().value);
}

function* mapBlocks(tree: TreeGeometry, key: Uint8Array, holder: TreeGeometry): Blocks {
  const leaves = firstLeaves(tree, key);
  const block = new Uint8Array(holder.blockBytes);
  for (let i = 0; i < holder.blocks; i++) {
    fillMap(block, tree, leaves);
    yield block;
  }
}

function slotsOf(tree: TreeGeometry, key: Uint8Array, blocks: Blocks): TreeSlots {
  return (add) => {
    const leaves = firstLeaves(tree, key);
    const slot = new Uint8Array(slotBytes(tree));
    const payload = slotBlock(slot);
    return countedBlocks(tree, blocks, (block, address) => {
      setSlotHeader(slot, address, leaves.next().value);
      payload.set(block);
      return add(slot);
    });
  };
}

/** Writes a tree from left to right, each node after its children, each block as low as it fits. */
class TreeWriter {
  /** Blocks for which no node had room. */
  readonly pooled: Uint8Array[] = [];
  /** Blocks waiting for the unwritten node of each tier that is on the current path. */
  readonly #waiting: Uint8Array[][];
  #leaf = 0;

  constructor(
    private readonly tiers: readonly Tier[],
    private readonly slotBytes: number,
    private readonly tree: number,
    private readonly target: BuildTarget,
  ) {
    this.#waiting = tiers.map(() => []);
  }

  async write({ end, buckets }: LeafRange): Promise<void> {
    const stride = buckets.reduce((most, { count }) => Math.max(most, count), 0);
    const start = this.#leaf;
    // The blocks of each leaf form a chain. Links count from 1, so that 0 ends it.
    const first = new Uint32Array(end - start);
    const next = new Uint32Array(buckets.length * stride);
    for (const [b, bucket] of buckets.entries()) {
      for (let i = 0; i < bucket.count; i++) {
        next[b * stride + i] = first[bucket.leaf(i) - start];
        first[bucket.leaf(i) - start] = b * stride + i + 1;
      }
    }
    function* slotsAt(leaf: number): Generator<Uint8Array> {
      for (let link = first[leaf - start]; link !== 0; link = next[link - 1]) {
        yield buckets[Math.floor((link - 1) / stride)].slot((link - 1) % stride);
      }
    }

    for (; this.#leaf < end; this.#leaf++) {
      let tier = this.tiers.length - 1;
      await this.#writeNode(tier, slotsAt(this.#leaf));
      while (--tier >= 0 && (this.#leaf + 1) % 2 ** this.tiers[tier].shift === 0) {
        await this.#writeNode(tier, this.#waiting[tier].splice(0));
      }
    }
  }

  #writeNode(tier: number, slots: Iterable<Uint8Array>): Promise<void> {
    const { bytes, children, capacity, shift } = this.tiers[tier];
    const { nodes, version } = this.target;
    const plain = new Uint8Array(bytes - SEAL_OVERHEAD);
    fillVersions(plain, children, version);
    const bucket = new Bucket(plain.subarray(children * version.length), this.slotBytes, capacity);
    for (const slot of slots) {
      if (bucket.full) (tier === 0 ? this.pooled : this.#waiting[tier - 1]).push(slot.slice());
      else bucket.add(slot);
    }
    return nodes.write({ tree: this.tree, tier, number: this.#leaf >>> shift, version }, plain);
  }
}
