import { free, releasable } from '../../store/buffers.js';
import { RowBuffer } from '../../table/codecs/row-codec.js';
import { Ranking } from './ranking.js';
import { isReal, type SlotFormat, type SlotMemory } from './slot-format.js';

/** Real slots in memory. Empty ones are never held: they follow the last, as many as are wanted. */
export class SlotBuffer<T> {
  /** Secret. */
  count = 0;
  #allocated: { memory: SlotMemory; ranking: Ranking<T> } | undefined;
  readonly #slotBytes: number;

  /** `partSlots` more slots lie behind those held, where `part` gathers its own. */
  constructor(
    private readonly format: SlotFormat<T>,
    readonly capacity: number,
    private readonly partSlots = 0,
  ) {
    this.#slotBytes = 4 * format.slotWords;
  }

  get #memory(): SlotMemory {
    return (this.#allocated ??= this.#allocate()).memory;
  }

  get #ranking(): Ranking<T> {
    return (this.#allocated ??= this.#allocate()).ranking;
  }

  /** Not before the first use: while a buffer waits for its input, earlier steps need the memory. */
  #allocate(): { memory: SlotMemory; ranking: Ranking<T> } {
    const { format, capacity, partSlots } = this;
    const bytes = releasable(new Uint8Array((capacity + partSlots) * this.#slotBytes));
    const memory = Object.assign(new RowBuffer(bytes), { words: new Uint32Array(bytes.buffer) });
    return { memory, ranking: new Ranking(format, memory, capacity) };
  }

  add(item: T): void {
    if (this.format.write(item, this.#memory, this.count)) this.count++;
  }

  /** Adds the real slots of a sorted stretch of them, where they come first. */
  append(slots: Uint8Array): void {
    if (this.format.discarded) return;
    const words = new Uint32Array(slots.buffer, slots.byteOffset, slots.length / 4);
    let real = slots.length / this.#slotBytes;
    while (real > 0 && !isReal(words[(real - 1) * this.format.slotWords + 1])) real--;
    this.#memory.bytes.set(slots.subarray(0, real * this.#slotBytes), this.count * this.#slotBytes);
    this.count += real;
  }

  /** `part`, `lowest`, `copyTo` and `dropLowest` need this to have run since the last slot was added. */
  sort(): void {
    if (this.count > 0) this.#ranking.sort(this.count);
  }

  /** The slots of rank `first`, `first + stride` and so on. Valid until the next call. */
  part(first: number, stride: number): Uint8Array {
    const { bytes } = this.#memory;
    const start = this.capacity * this.#slotBytes;
    const real = Math.min(this.partSlots, Math.max(0, Math.ceil((this.count - first) / stride)));
    for (let i = 0; i < real; i++) {
      this.#move(this.#ranking.slotAt(first + i * stride), this.capacity + i);
    }
    return bytes.fill(0, start + real * this.#slotBytes).subarray(start);
  }

  /** The records among the lowest `slots`. */
  *lowest(slots: number): Generator<T> {
    const real = Math.min(slots, this.count);
    for (let rank = 0; rank < real; rank++) {
      yield this.format.read(this.#memory, this.#ranking.slotAt(rank));
    }
  }

  copyTo(other: SlotBuffer<T>, first: number, slots: number): void {
    for (let rank = first; rank < Math.min(first + slots, this.count); rank++) {
      const at = this.#ranking.slotAt(rank) * this.#slotBytes;
      const slot = this.#memory.bytes.subarray(at, at + this.#slotBytes);
      other.#memory.bytes.set(slot, other.count++ * this.#slotBytes);
    }
  }

  /** Lets the lowest `slots` go, and moves the others into the gaps that they leave at the front. */
  dropLowest(slots: number): void {
    if (this.count === 0) return;
    const ranking = this.#ranking;
    const left = Math.max(0, this.count - slots);
    for (let rank = slots, dropped = 0; rank < this.count; rank++) {
      if (ranking.slotAt(rank) < left) continue;
      while (ranking.slotAt(dropped) >= left) dropped++;
      this.#move(ranking.slotAt(rank), ranking.slotAt(dropped++));
    }
    this.count = left;
  }

  clear(): void {
    this.count = 0;
  }

  /** Empties the buffer, and gives its memory back until it is used again. */
  release(): void {
    this.count = 0;
    if (this.#allocated) free(this.#allocated.memory.bytes);
    this.#allocated = undefined;
  }

  #move(from: number, to: number): void {
    const size = this.#slotBytes;
    this.#memory.bytes.copyWithin(to * size, from * size, (from + 1) * size);
  }
}
