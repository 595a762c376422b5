/** Carries out a `RoutePlan`. Which objects are read and written depends on the plan alone. */
import { generateKey, Sealer } from '../../crypto/sealer.js';
import { InternalError } from '../../errors.js';
import type { ReadRequest } from '../../store/channel.js';
import { Bucket, slotLeaf } from '../access/bucket.js';
import { bucketBytes, leafBits, slotBytes, type TreeGeometry } from '../layout.js';
import type { Scratch } from '../linear.js';
import { openInPlace, sealInPlace } from '../seal-in-place.js';
import { passObjectCount, routedBucketBytes, type RoutePlan } from '../planning/route-plan.js';

/** Hands every slot of a tree to `add`, in order of address, waiting whenever it says to. */
export type TreeSlots = (add: (slot: Uint8Array) => Promise<void> | undefined) => Promise<void>;

/** Buckets that hold all the blocks of the leaves below `end` that were not given before. */
export interface LeafRange {
  end: number;
  buckets: Bucket[];
}

export class Router {
  /** A call may build several ORAMs, and no bucket of one may pass for a bucket of another. */
  readonly #sealer = new Sealer(generateKey());
  readonly #leaves: number;
  readonly #plainBytes: number;
  readonly #sealedBytes: number;
  /** The object being filled, and its buckets. */
  #out: { bytes: Uint8Array; buckets: Bucket[] } | undefined;
  /** Reused for each object of a pass: with a new one each time, two could be in memory at once. */
  #buffer: Uint8Array | undefined;

  constructor(
    private readonly scratch: Scratch,
    private readonly label: string,
    private readonly tree: TreeGeometry,
    private readonly plan: RoutePlan,
  ) {
    this.#leaves = 2 ** leafBits(tree);
    this.#plainBytes = bucketBytes(tree, plan.capacity);
    this.#sealedBytes = routedBucketBytes(tree, plan);
  }

  /** Calls `take` with each range of leaves, in order. */
  async route(source: TreeSlots, take: (range: LeafRange) => Promise<void>): Promise<void> {
    const { passes } = this.plan;
    if (passes.length === 0) {
      const all = this.#bucket(new Uint8Array(this.#plainBytes));
      await source((slot) => void all.add(slot));
      return take({ end: this.#leaves, buckets: [all] });
    }

    await this.#firstPass(source);
    for (let pass = 1; pass < passes.length; pass++) await this.#laterPass(pass);
    this.#buffer = undefined;
    for (let range = 0; range < passes.at(-1)!.ranges; range++) await this.#deliver(range, take);
    await this.scratch.channel.remove(this.#names(passes.length - 1));
  }

  // Buckets are read in calls of their own: a loop's frame would keep each alive during the next.
  async #deliver(range: number, take: (range: LeafRange) => Promise<void>): Promise<void> {
    const last = this.plan.passes.length - 1;
    const { ranges, spans } = this.plan.passes[last];
    const parts = Array.from({ length: spans }, (_, span) => this.#partOf(last, range, span));
    const buckets = [];
    for await (const [part, bytes] of this.scratch.channel.readAhead(parts, spans)) {
      buckets.push(this.#open(part, bytes));
    }
    await take({ end: (range + 1) * (this.#leaves / ranges), buckets });
  }

  async #scatter(pass: number, range: number, span: number): Promise<void> {
    const part = this.#partOf(pass - 1, range, span);
    const { name, length, offset } = part;
    const bucket = this.#open(part, await this.scratch.channel.read(name, length, offset));
    for (let i = 0; i < bucket.count; i++) this.#add(pass, bucket.slot(i));
  }

  async #firstPass(source: TreeSlots): Promise<void> {
    let count = 0;
    await source((slot) => {
      this.#add(0, slot);
      const span = Math.floor(count / this.plan.span);
      count++;
      const ended = count % this.plan.span === 0 || count === this.tree.blocks;
      return ended ? this.#write(0, span) : undefined;
    });
  }

  async #laterPass(pass: number): Promise<void> {
    const before = this.plan.passes[pass - 1];
    const { radix, spans } = this.plan.passes[pass];
    for (let range = 0; range < before.ranges; range++) {
      for (let span = 0; span < before.spans; span++) {
        await this.#scatter(pass, range, span);
        if ((span + 1) % radix === 0 || span + 1 === before.spans) {
          await this.#write(pass, range * spans + Math.floor(span / radix));
        }
      }
    }
    await this.scratch.channel.remove(this.#names(pass - 1));
  }

  #filling(pass: number): { bytes: Uint8Array; buckets: Bucket[] } {
    if (this.#out !== undefined) return this.#out;
    const { radix } = this.plan.passes[pass];
    const size = radix * this.#sealedBytes;
    if (this.#buffer?.length !== size) this.#buffer = new Uint8Array(size);
    const bytes = this.#buffer.fill(0);
    const buckets = Array.from({ length: radix }, (_, i) => this.#bucket(this.#part(bytes, i)));
    return (this.#out = { bytes, buckets });
  }

  #add(pass: number, slot: Uint8Array): void {
    const { radix, ranges } = this.plan.passes[pass];
    const range = Math.floor(slotLeaf(slot) / (this.#leaves / ranges));
    const bucket = this.#filling(pass).buckets[range % radix];
    if (bucket.full) {
      throw new InternalError("a bucket of the ORAM's build overflowed, by rare chance: try again");
    }
    bucket.add(slot);
  }

  async #write(pass: number, object: number): Promise<void> {
    const { channel } = this.scratch;
    const { bytes, buckets } = this.#filling(pass);
    const name = this.#name(pass, object);
    for (let i = 0; i < buckets.length; i++) {
      sealInPlace(this.#sealer, `${name}@${i}`, this.#part(bytes, i), this.#plainBytes);
    }
    this.#out = undefined;
    await channel.write(name, bytes, true);
    // The next object is made in the same buffer.
    await channel.flush();
  }

  /** Where the bucket of a range and a span lies. */
  #partOf(pass: number, range: number, span: number): Required<ReadRequest> {
    const { radix, spans } = this.plan.passes[pass];
    const name = this.#name(pass, Math.floor(range / radix) * spans + span);
    return { name, length: this.#sealedBytes, offset: (range % radix) * this.#sealedBytes };
  }

  #open({ name, length, offset }: Required<ReadRequest>, bytes: Uint8Array): Bucket {
    openInPlace(this.#sealer, `${name}@${offset / length}`, bytes, this.#plainBytes);
    return this.#bucket(bytes);
  }

  #bucket(bytes: Uint8Array): Bucket {
    return new Bucket(bytes, slotBytes(this.tree), this.plan.capacity);
  }

  #part(bytes: Uint8Array, index: number): Uint8Array {
    return bytes.subarray(index * this.#sealedBytes, (index + 1) * this.#sealedBytes);
  }

  #name(pass: number, object: number): string {
    return `${this.scratch.prefix}${this.label}/${pass}/${object}`;
  }

  *#names(pass: number): Generator<string> {
    const count = passObjectCount(this.plan.passes[pass]);
    for (let object = 0; object < count; object++) yield this.#name(pass, object);
  }
}
