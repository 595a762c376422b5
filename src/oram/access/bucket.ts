import { COUNT_BYTES, ADDRESS_AND_LEAF_BYTES } from '../layout.js';
import { readNumber, writeNumber } from '../little-endian.js';

export function setSlotHeader(slot: Uint8Array, address: number, leaf: number): void {
  writeNumber(slot, 0, 4, address);
  writeNumber(slot, 4, 4, leaf);
}

export function slotLeaf(slot: Uint8Array): number {
  return readNumber(slot, 4, 4);
}

export function slotBlock(slot: Uint8Array): Uint8Array {
  return slot.subarray(ADDRESS_AND_LEAF_BYTES);
}

/** A view of bytes as a count and then slots, the used ones first and the rest zero. */
export class Bucket {
  readonly #view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly slotBytes: number,
    private readonly capacity: number,
  ) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get count(): number {
    return this.#view.getUint32(0, true);
  }

  get full(): boolean {
    return this.count === this.capacity;
  }

  address(index: number): number {
    return this.#view.getUint32(this.#offset(index), true);
  }

  leaf(index: number): number {
    return this.#view.getUint32(this.#offset(index) + 4, true);
  }

  /** A view, good until the next removal. */
  slot(index: number): Uint8Array {
    return this.bytes.subarray(this.#offset(index), this.#offset(index + 1));
  }

  indexOf(address: number): number {
    let index = this.count - 1;
    while (index >= 0 && this.address(index) !== address) index--;
    return index;
  }

  add(slot: Uint8Array): void {
    if (this.full) throw new RangeError('the bucket is full');
    this.bytes.set(slot, this.#offset(this.count));
    this.#view.setUint32(0, this.count + 1, true);
  }

  /** The last slot takes the place of the one removed. */
  remove(index: number): void {
    const last = this.#offset(this.count - 1);
    this.bytes.copyWithin(this.#offset(index), last, last + this.slotBytes);
    this.bytes.fill(0, last, last + this.slotBytes);
    this.#view.setUint32(0, this.count - 1, true);
  }

  #offset(index: number): number {
    return COUNT_BYTES + index * this.slotBytes;
  }
}
