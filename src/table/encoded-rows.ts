import { KiB } from '../units.js';
import { RowBuffer, RowCodec } from './codecs/row-codec.js';
import { typesOf, type Column, type Row } from './schema.js';

/** Rows held in memory as encoded rows, up to `limit` bytes. */
export class EncodedRows {
  count = 0;
  /** The bytes of the widest row. */
  widest = 0;
  readonly #codec: RowCodec;
  readonly #parts: { buffer: RowBuffer; used: number }[] = [];
  #bytes = 0;

  constructor(
    columns: readonly Column[],
    private readonly limit: number,
  ) {
    this.#codec = new RowCodec(typesOf(columns));
  }

  /** Returns false if there is no room for the row, and then for every later one. */
  add(row: Row): boolean {
    const size = this.#codec.rowBytes(row);
    this.#bytes += size;
    // A row of no columns has no bytes, so `take` could not find it again.
    if (size === 0 || this.#bytes > this.limit) return false;
    let part = this.#parts.at(-1);
    if (!part || part.used + size > part.buffer.bytes.length) {
      part = { buffer: new RowBuffer(new Uint8Array(Math.max(size, 16 * KiB))), used: 0 };
      this.#parts.push(part);
    }
    part.used = this.#codec.write(row, part.buffer, part.used);
    this.count++;
    this.widest = Math.max(this.widest, size);
    return true;
  }

  /** Gives the rows once, and lets go of them as it does. */
  *take(): Generator<Row> {
    for (let part = this.#parts.shift(); part; part = this.#parts.shift()) {
      for (let at = 0; at < part.used; at = this.#codec.end)
        yield this.#codec.read(part.buffer, at);
    }
  }
}
