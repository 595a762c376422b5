/**
 * Sort keys as bytes that sort as the keys do. Equal keys give equal bytes, and no key's bytes begin
 * another's, so values can follow one another and inverting a value's bytes reverses its order.
 */
import type { Row, Value } from '../../table/schema.js';
import { writeUtf8 } from '../../table/types/text.js';
import { writeOrdered } from './object-order.js';

export interface Direction {
  descending: boolean;
  nullsFirst: boolean;
}

/** As `compareValues` orders values. */
export const ASCENDING: Direction = { descending: false, nullsFirst: false };

/** A value's first byte. A number's is `zero` plus or minus the bytes in its whole part. */
const Tag = { nullFirst: 0, lowest: 1, zero: 0x20, highest: 0x40, notNumber: 0x41, other: 0x42 };
const NULL_LAST = 0xff;
/** More than any value but a text can take: a computed decimal may have 2,000 digits. */
const SLACK_BYTES = 1024;
// eslint-disable-next-line no-control-regex -- these two are the bytes that end and escape a text
const ESCAPED = /[\0\x01]/g;

/** Holds one key at a time. */
export class KeyWriter {
  /** The key, and then at least four zeros. Of a key that was cut, only `length` bytes count. */
  bytes: Uint8Array = new Uint8Array(2 * SLACK_BYTES);
  view = new DataView(this.bytes.buffer);
  length = 0;
  /** Whether the key goes on past `length`. */
  cut = false;

  constructor(private readonly directions: readonly Direction[]) {}

  /** Writes at most `limit` bytes of the key with which `values` starts. */
  write(values: Row, limit: number): void {
    const { directions } = this;
    let at = 0;
    for (let index = 0; index < directions.length && at <= limit; index++) {
      const value = values[index];
      const { descending, nullsFirst } = directions[index];
      const start = at;
      this.#reserve(at);
      if (value === null) {
        this.bytes[at++] = nullsFirst ? Tag.nullFirst : NULL_LAST;
        continue;
      }
      at = this.#writeValue(value, at, limit);
      if (descending) this.#invert(start, at);
    }
    this.cut = at > limit;
    this.length = Math.min(at, limit);
    this.view.setUint32(at, 0);
  }

  #writeValue(value: NonNullable<Value>, at: number, limit: number): number {
    if (typeof value === 'number') return this.#writeNumber(value, at);
    if (typeof value === 'bigint') return this.#writeLarge(value, at);
    if (typeof value === 'boolean') return this.#writeNumber(Number(value), at);
    this.bytes[at] = Tag.other;
    if (typeof value === 'string') return this.#writeText(value, at + 1, limit);
    return writeOrdered(value, this.bytes, at + 1);
  }

  /** UTF-8 and a 0. Within the text, the bytes 0 and 1 become 1 1 and 1 2. */
  #writeText(whole: string, start: number, limit: number): number {
    // A character takes a byte at least, so those left out here lie past the limit.
    let text = whole.slice(0, limit - start + 2);
    if (text.search(ESCAPED) >= 0) {
      text = text.replace(ESCAPED, (low) => (low === '\0' ? '\x01\x01' : '\x01\x02'));
    }
    this.#reserve(start + 3 * text.length);
    const end = writeUtf8(text, this.bytes, start);
    this.bytes[end] = 0;
    return end + 1;
  }

  /** The whole part in as few bytes as hold it; then a 0, or a 1 and the double if there is more. */
  #writeNumber(value: number, at: number): number {
    const { bytes } = this;
    const whole = Math.floor(value);
    if (!Number.isSafeInteger(whole)) {
      if (Math.abs(value) < 2 ** 64) return this.#writeLarge(BigInt(value), at);
      bytes[at] = value < 0 ? Tag.lowest : value > 0 ? Tag.highest : Tag.notNumber;
      return Number.isNaN(value) ? at + 1 : this.#writeDouble(value, at + 1);
    }
    const flip = whole < 0 ? 0xff : 0;
    let size = Math.abs(whole);
    let length = 0;
    for (let reach = 1; size >= reach; reach *= 256) length++;
    bytes[at] = Tag.zero + (flip ? -length : length);
    for (let i = length; i > 0; i--, size = Math.floor(size / 256)) bytes[at + i] = size ^ flip;
    const end = at + length + 1;
    bytes[end] = Number(value !== whole);
    return value === whole ? end + 1 : this.#writeDouble(value, end + 1);
  }

  /** Like `#writeNumber`, for a whole number of up to 64 bits. */
  #writeLarge(value: bigint, at: number): number {
    const { bytes } = this;
    const flip = value < 0 ? 0xff : 0;
    let size = value < 0 ? -value : value;
    let length = 0;
    for (let rest = size; rest > 0; rest >>= 8n) length++;
    bytes[at] = Tag.zero + (flip ? -length : length);
    for (let i = length; i > 0; i--, size >>= 8n) bytes[at + i] = Number(size & 0xffn) ^ flip;
    bytes[at + length + 1] = 0;
    return at + length + 2;
  }

  /** Only doubles of one sign are ever compared. */
  #writeDouble(value: number, at: number): number {
    this.view.setFloat64(at, value);
    if (value < 0) this.#invert(at, at + 8);
    return at + 8;
  }

  #invert(start: number, end: number): void {
    const { bytes } = this;
    for (let at = start; at < end; at++) bytes[at] ^= 0xff;
  }

  #reserve(length: number): void {
    if (length + SLACK_BYTES <= this.bytes.length) return;
    const larger = new Uint8Array(Math.ceil(1.25 * length) + SLACK_BYTES);
    larger.set(this.bytes);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}
