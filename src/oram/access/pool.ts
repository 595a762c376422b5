import { Bucket } from './bucket.js';

const NONE = -1;

/**
 * The stash and the cached levels. Its blocks are chained by the root (a node of the first tier)
 * on their path, so that an access looks only at those that it could evict.
 */
export class Pool extends Bucket {
  readonly #first: Int32Array;
  readonly #next: Int32Array;
  readonly #shift: number;

  constructor(
    bytes: Uint8Array,
    slotBytes: number,
    capacity: number,
    roots: { width: number; shift: number },
  ) {
    super(bytes, slotBytes, capacity);
    this.#first = new Int32Array(roots.width).fill(NONE);
    this.#next = new Int32Array(capacity);
    this.#shift = roots.shift;
    for (let index = 0; index < this.count; index++) this.#link(index);
  }

  /** The slots bound for a root, last first, so that removing one does not move the others. */
  under(root: number): number[] {
    const indexes = [];
    for (let i = this.#first[root]; i !== NONE; i = this.#next[i]) indexes.push(i);
    return indexes.sort((a, b) => b - a);
  }

  override add(slot: Uint8Array): void {
    super.add(slot);
    this.#link(this.count - 1);
  }

  override remove(index: number): void {
    const last = this.count - 1;
    this.#unlink(index);
    if (index !== last) this.#unlink(last);
    super.remove(index);
    if (index !== last) this.#link(index);
  }

  #link(index: number): void {
    const root = this.leaf(index) >>> this.#shift;
    this.#next[index] = this.#first[root];
    this.#first[root] = index;
  }

  #unlink(index: number): void {
    const root = this.leaf(index) >>> this.#shift;
    let before = this.#first[root];
    if (before === index) {
      this.#first[root] = this.#next[index];
      return;
    }
    while (this.#next[before] !== index) before = this.#next[before];
    this.#next[before] = this.#next[index];
  }
}
