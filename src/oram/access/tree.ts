import { InternalError } from '../../errors.js';
import type { TreeRoots } from './array.js';
import { Bucket, setSlotHeader, slotBlock } from './bucket.js';
import {
  leafBytes,
  poolCapacity,
  poolLimit,
  rootVersionBytes,
  slotBytes,
  tiersOf,
  versionBytes,
  widened,
  type SharedGeometry,
  type Tier,
  type TreeGeometry,
} from '../layout.js';
import { versionAt, type NodeStore } from './nodes.js';
import { Pool } from './pool.js';
import { touchedNodes } from './touched.js';

export function stashOverflow(): InternalError {
  return new InternalError(
    "the ORAM's stash overflowed, by rare chance; nothing is lost: try again",
  );
}

/** One block that a batch wants. */
export interface PathVisit {
  address: number;
  leaf: number;
  newLeaf: number;
  /** Called in order with the block, which they may change. */
  uses: ((block: Uint8Array) => void)[];
}

/** The nodes that a batch holds, by tier and number. */
type Loaded = Map<number, { plain: Uint8Array; bucket: Bucket }>[];

/** One tree. Invariant: each block is in the pool or in a node on the path to its leaf. */
export class Tree implements TreeRoots {
  readonly tiers: Tier[];
  readonly pool: Pool;
  readonly rootVersions: Uint8Array;
  /** `word & leafMask` is a uniform leaf. */
  readonly leafMask: number;
  readonly leafBytes: number;
  readonly #versionBytes: number;

  /** `state` is the client's part of the tree, which is kept up to date in place. */
  constructor(
    private readonly shared: SharedGeometry,
    private readonly geometry: TreeGeometry,
    readonly number: number,
    state: Uint8Array,
    private readonly nodes: NodeStore,
  ) {
    this.tiers = tiersOf(shared, geometry);
    this.leafMask = this.tiers.at(-1)!.width - 1;
    this.leafBytes = leafBytes(geometry);
    this.#versionBytes = versionBytes(shared);
    this.rootVersions = state.subarray(0, rootVersionBytes(shared, geometry));
    const pool = state.subarray(this.rootVersions.length);
    this.pool = new Pool(pool, slotBytes(geometry), poolCapacity(shared, geometry), this.tiers[0]);
  }

  get overflowing(): boolean {
    return this.pool.count > poolLimit(this.shared, this.geometry);
  }

  /** Reads the paths to `leaves`, which include each visit's, and rewrites them as `version`. */
  async access(
    leaves: readonly number[],
    visits: Iterable<PathVisit>,
    padding: Uint32Array,
    version: Uint8Array,
  ): Promise<void> {
    const shared = widened(this.shared, leaves.length);
    const tiers = shared === this.shared ? this.tiers : tiersOf(shared, this.geometry);
    const loaded = await this.#load(touchedNodes(tiers, leaves, padding), version);
    for (const visit of visits) {
      const slot = this.#take(loaded, visit);
      for (const use of visit.uses) use(slotBlock(slot));
      setSlotHeader(slot, visit.address, visit.newLeaf);
      // Only a batch that is wider than the geometry's can fill the pool.
      if (this.pool.full) this.#evict(loaded);
      if (this.pool.full) throw stashOverflow();
      this.pool.add(slot);
    }
    this.#evict(loaded);
    for (const [tier, nodes] of loaded.entries()) {
      for (const [number, { plain }] of nodes) {
        nodes.delete(number);
        await this.nodes.write({ tree: this.number, tier, number, version }, plain);
      }
    }
  }

  /** Reads tier by tier, and leaves each parent naming the version that its child is to get. */
  async #load(touched: number[][], next: Uint8Array): Promise<Loaded> {
    const loaded: Loaded = [];
    for (const [tier, { bytes, children, capacity }] of this.tiers.entries()) {
      const ids = touched[tier].map((number) => {
        const version = this.#swapVersion(loaded, tier, number, next);
        return { tree: this.number, tier, number, version };
      });
      const nodes: Loaded[number] = new Map();
      for (const [i, plain] of (await this.nodes.read(ids, bytes)).entries()) {
        const slots = plain.subarray(children * this.#versionBytes);
        const bucket = new Bucket(slots, slotBytes(this.geometry), capacity);
        nodes.set(ids[i].number, { plain, bucket });
      }
      loaded.push(nodes);
    }
    return loaded;
  }

  #swapVersion(loaded: Loaded, tier: number, number: number, next: Uint8Array): Uint8Array {
    const siblings = tier === 0 ? this.tiers[0].width : this.tiers[tier - 1].children;
    const versions =
      tier === 0 ? this.rootVersions : loaded[tier - 1].get(Math.floor(number / siblings))!.plain;
    const version = versionAt(versions, number % siblings, this.#versionBytes);
    versions.set(next, (number % siblings) * this.#versionBytes);
    return version;
  }

  #take(loaded: Loaded, { address, leaf }: PathVisit): Uint8Array {
    const pooled = this.pool.under(leaf >>> this.tiers[0].shift);
    let bucket: Bucket = this.pool;
    let index = pooled.find((i) => this.pool.address(i) === address) ?? -1;
    for (let tier = 0; index < 0; tier++) {
      if (tier === loaded.length) throw new InternalError('an ORAM block is not on its path');
      bucket = loaded[tier].get(leaf >>> this.tiers[tier].shift)!.bucket;
      index = bucket.indexOf(address);
    }
    const slot = bucket.slot(index).slice();
    bucket.remove(index);
    return slot;
  }

  /**
   * The paper's greedy eviction. Lower nodes give up their blocks first, so in the end no block
   * lies above a loaded node that is on its path and has room.
   */
  #evict(loaded: Loaded): void {
    for (let tier = loaded.length - 2; tier >= 0; tier--) {
      for (const { bucket } of loaded[tier].values()) {
        for (let i = bucket.count - 1; i >= 0; i--) this.#sink(loaded, bucket, i, tier + 1);
      }
    }
    for (const root of loaded[0].keys()) {
      for (const index of this.pool.under(root)) this.#sink(loaded, this.pool, index, 0);
    }
  }

  #sink(loaded: Loaded, from: Bucket, index: number, firstTier: number): void {
    const leaf = from.leaf(index);
    let deepest: Bucket | undefined;
    for (let tier = firstTier; tier < loaded.length; tier++) {
      const node = loaded[tier].get(leaf >>> this.tiers[tier].shift);
      if (node === undefined) break;
      if (!node.bucket.full) deepest = node.bucket;
    }
    if (deepest === undefined) return;
    deepest.add(from.slot(index));
    from.remove(index);
  }
}
