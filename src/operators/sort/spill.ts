import { RowBuffer } from '../../table/codecs/row-codec.js';
import type { RecordCodec } from '../slots/records.js';
import { RECORD_OVERHEAD } from '../../plan/slot-size.js';

const SAVED_HEADER_BYTES = 12;

/** The few records that are too wide for their slots. They are kept aside, by number. */
export class Spill<T> {
  /** A record found no room. The result must not be used. */
  overflowed = false;
  readonly #records = new Map<number, RowBuffer>();
  #used = 0;

  constructor(
    private readonly codec: RecordCodec<T>,
    private readonly bytes: number,
  ) {}

  /** Says whether the record, of `size` bytes, found room. */
  add(number: number, item: T, size: number): boolean {
    this.#used += size + RECORD_OVERHEAD;
    this.overflowed = this.#used > this.bytes;
    if (this.overflowed) return false;
    const record = new RowBuffer(new Uint8Array(size));
    this.codec.write(item, record, 0);
    this.#records.set(number, record);
    return true;
  }

  read(number: number): T {
    return this.codec.read(this.#records.get(number)!, 0);
  }

  /** Always of the full size: each record's number (a double), its length, and its bytes. */
  save(): Uint8Array {
    const { bytes, view } = new RowBuffer(new Uint8Array(this.bytes));
    let at = 0;
    for (const [number, record] of this.#records) {
      view.setFloat64(at, number, true);
      view.setUint32(at + 8, record.bytes.length, true);
      bytes.set(record.bytes, at + SAVED_HEADER_BYTES);
      at += SAVED_HEADER_BYTES + record.bytes.length;
    }
    return bytes;
  }

  load(saved: Uint8Array): void {
    const { view } = new RowBuffer(saved);
    for (let at = 0; at + SAVED_HEADER_BYTES <= saved.length;) {
      const number = view.getFloat64(at, true);
      if (number === 0) break;
      const start = at + SAVED_HEADER_BYTES;
      at = start + view.getUint32(at + 8, true);
      this.#records.set(number, new RowBuffer(saved.subarray(start, at)));
    }
  }
}
