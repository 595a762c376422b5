/**
 * The slots of an index or a saved result. A slot starts with a double: 0 if it is empty, otherwise
 * the record's number, negated if the record was too wide and is kept aside in the spill. In an
 * index the number is one more than the row's position. Otherwise it counts from 1.
 */
import type { RowBuffer } from '../table/codecs/row-codec.js';
import type { RecordCodec } from '../operators/slots/records.js';
import { SLOT_HEADER_BYTES } from '../plan/persistent.js';
import type { SlotSize } from '../plan/slot-size.js';
import { Spill } from '../operators/sort/spill.js';

export class Slots<T> {
  readonly spill: Spill<T>;
  readonly #slotBytes: number;
  #written = 0;

  constructor(
    private readonly codec: RecordCodec<T>,
    private readonly size: SlotSize,
    private readonly numberOf?: (item: T) => number,
  ) {
    this.#slotBytes = SLOT_HEADER_BYTES + size.recordBytes;
    this.spill = new Spill(codec, size.spillBytes);
  }

  /** Fills an empty slot. */
  write(item: T, out: RowBuffer, slot: number): void {
    const at = slot * this.#slotBytes;
    const bytes = this.codec.size(item);
    const number = this.numberOf?.(item) ?? ++this.#written;
    if (bytes <= this.size.recordBytes) {
      out.view.setFloat64(at, number, true);
      this.codec.write(item, out, at + SLOT_HEADER_BYTES);
    } else if (this.spill.add(number, item, bytes)) {
      out.view.setFloat64(at, -number, true);
    }
  }

  *items(from: RowBuffer, slots: number): Generator<T> {
    for (const [, item] of this.numberedItems(from, slots)) yield item;
  }

  *numberedItems(from: RowBuffer, slots: number): Generator<[number, T]> {
    for (let at = 0; at < slots * this.#slotBytes; at += this.#slotBytes) {
      const number = from.view.getFloat64(at, true);
      if (number > 0) yield [number, this.codec.read(from, at + SLOT_HEADER_BYTES)];
      else if (number < 0) yield [-number, this.spill.read(-number)];
    }
  }
}
