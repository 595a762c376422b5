import type { Row, Value } from '../../table/schema.js';
import { sameValue } from '../../table/values.js';
import { detached, SLOT_BYTES, valueBytes, type Budget } from '../../operators/budget.js';
import { hashValues } from '../../operators/hash.js';

/** A key's hash, and up to six slots: four just after the table doubles, and the old two. */
const ENTRY_BYTES = SLOT_BYTES + 6 * 4;

/** Numbers distinct keys from 0, in the order in which they come. A key is `width` values. */
export class KeySet {
  size = 0;
  readonly #values: Value[] = [];
  readonly #hashes: number[] = [];
  /** Open addressing, at most half full. A slot holds a key's number plus one. */
  #slots = new Int32Array(8);

  constructor(
    private readonly width: number,
    private readonly budget: Budget,
  ) {}

  /** The number of the key that `values` starts with. A new key's is the size before the call. */
  add(values: Row): number {
    const hash = hashValues(values, this.width) >> 1;
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = hash & mask;
    for (; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const number = slots[slot] - 1;
      if (this.#hashes[number] === hash && this.#holds(number, values)) return number;
    }
    return this.#insert(values, hash, slot);
  }

  key(number: number): Row {
    return this.#values.slice(number * this.width, (number + 1) * this.width);
  }

  #holds(number: number, values: Row): boolean {
    for (let index = 0; index < this.width; index++) {
      if (!sameValue(this.#values[number * this.width + index], values[index])) return false;
    }
    return true;
  }

  #insert(values: Row, hash: number, slot: number): number {
    let bytes = ENTRY_BYTES;
    for (let index = 0; index < this.width; index++)
      bytes += SLOT_BYTES + valueBytes(values[index]);
    this.budget.charge(bytes);
    for (let index = 0; index < this.width; index++) this.#values.push(detached(values[index]));
    this.#hashes.push(hash);
    this.#slots[slot] = ++this.size;
    if (2 * this.size > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  #grow(): void {
    const slots = (this.#slots = new Int32Array(2 * this.#slots.length));
    const mask = slots.length - 1;
    this.#hashes.forEach((hash, number) => {
      let slot = hash & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = number + 1;
    });
  }
}
