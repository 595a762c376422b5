/**
 * One row as bytes, for IBLT cells, sorts and ORAM blocks. Only the length of its text
 * changes a row's size, so the public widths say nothing about numbers or NULLs.
 */
import { POWERS_OF_TEN, type Decimal } from '../types/decimal.js';
import type { Page, PageVector } from './page.js';
import type { ColumnType, Row, Value } from '../schema.js';
import { readUtf8, utf8Length, writeUtf8 } from '../types/text.js';
import { isWide, readInt64, readWide, WIDE_BYTES, writeInt64 } from './wide-codec.js';
import { writeSafeDecimal, writeWide } from './wide-codec.js';

const FIXED_BYTES = {
  boolean: 1,
  integer: 8,
  double: 8,
  text: 0,
  date: 4,
  timestamp: 8,
  time: 8,
  ...WIDE_BYTES,
};

const NAN_BITS = 0x7ff8_0000_0000_0000n;

export function fixedRowBytes(types: readonly ColumnType[]): number {
  return types.reduce((sum, type) => sum + FIXED_BYTES[type], (types.length + 7) >> 3);
}

/** The size of a text of `length` bytes, with its length before it in 7-bit groups. */
export function lengthPrefixed(length: number): number {
  let size = length + 1;
  for (let rest = length >>> 7; rest > 0; rest >>>= 7) size++;
  return size;
}

/** A byte array with a view for its numbers. Making the view once is what keeps rows cheap. */
export class RowBuffer {
  readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}

export class RowCodec {
  /** Where the row that `read` last returned ends. */
  end = 0;
  readonly #fixedBytes: number;
  readonly #nullBytes: number;
  /** Each column's `FIXED_BYTES`, looked up once. */
  readonly #widths: number[];

  constructor(readonly types: readonly ColumnType[]) {
    this.#fixedBytes = fixedRowBytes(types);
    this.#widths = types.map((type) => FIXED_BYTES[type]);
    this.#nullBytes = (types.length + 7) >> 3;
  }

  rowBytes(row: Row): number {
    let size = this.#fixedBytes;
    for (let column = 0; column < this.types.length; column++) {
      if (this.types[column] !== 'text') continue;
      size += lengthPrefixed(utf8Length((row[column] as string | null) ?? ''));
    }
    return size;
  }

  /** Writes the row at `start`, where there must be room, and returns where it ends. */
  write(row: Row, out: RowBuffer, start: number): number {
    let at = this.#clearNulls(out, start);
    for (let column = 0; column < this.types.length; column++) {
      const value = row[column];
      if (value === null) out.bytes[start + (column >> 3)] |= 1 << (column & 7);
      const type = this.types[column];
      if (isWide(type)) {
        writeWide(type, value as Decimal | null, out.view, at);
        at += this.#widths[column];
      } else if (type === 'text') {
        const text = (value as string | null) ?? '';
        at = writeUtf8(text, out.bytes, writeLength(utf8Length(text), out.bytes, at));
      } else {
        const number = typeof value === 'bigint' ? value : Number(value);
        writeNumber(type, number, out.view, at);
        at += this.#widths[column];
      }
    }
    return at;
  }

  /** Like `write`, straight from a page, with no string or array built on the way. */
  copy(page: Page, row: number, out: RowBuffer, start: number): number {
    let at = this.#clearNulls(out, start);
    for (let column = 0; column < this.types.length; column++) {
      const vector = page.vector(column);
      const { nulls, values, text, starts } = vector;
      const isNull = (nulls[row >> 3] & (1 << (row & 7))) !== 0;
      if (isNull) out.bytes[start + (column >> 3)] |= 1 << (column & 7);
      const type = this.types[column];
      if (isWide(type)) {
        if (isNull) writeWide(type, null, out.view, at);
        else copyWide(vector, row, this.#widths[column], out.view, at);
        at += this.#widths[column];
      } else if (type === 'text') {
        const from = starts[row];
        const length = starts[row + 1] - from;
        at = writeLength(length, out.bytes, at);
        if (length > 32) out.bytes.set(text.subarray(from, from + length), at);
        else for (let i = 0; i < length; i++) out.bytes[at + i] = text[from + i];
        at += length;
      } else {
        writeNumber(type, values[row], out.view, at);
        at += this.#widths[column];
      }
    }
    return at;
  }

  read({ bytes, view }: RowBuffer, start: number): Row {
    const row = new Array<Value>(this.types.length);
    let at = start + this.#nullBytes;
    for (let column = 0; column < this.types.length; column++) {
      const type = this.types[column];
      let length = this.#widths[column];
      if (type === 'text') {
        for (let shift = 0, more = 1; more; shift += 7) {
          more = bytes[at] & 0x80;
          length |= (bytes[at++] & 0x7f) << shift;
        }
      }
      if (bytes[start + (column >> 3)] & (1 << (column & 7))) row[column] = null;
      else if (type === 'text') row[column] = readUtf8(bytes, at, at + length);
      else if (isWide(type)) row[column] = readWide(type, view, at);
      else row[column] = readNumber(type, view, at);
      at += length;
    }
    this.end = at;
    return row;
  }

  #clearNulls(out: RowBuffer, start: number): number {
    for (let i = 0; i < this.#nullBytes; i++) out.bytes[start + i] = 0;
    return start + this.#nullBytes;
  }
}

function writeLength(length: number, out: Uint8Array, at: number): number {
  for (; length >= 0x80; length >>>= 7) out[at++] = length | 0x80;
  out[at] = length;
  return at + 1;
}

function copyWide(vector: PageVector, row: number, width: number, out: DataView, at: number): void {
  const { values, scale, scales, wide } = vector;
  if (wide) {
    for (let i = 0; i < width; i += 4) out.setInt32(at + i, wide.getInt32(row * width + i));
    return;
  }
  const own = scales ? scales[row] : scale;
  writeSafeDecimal((values[row] as number) / POWERS_OF_TEN[scale - own], own, out, at);
}

function writeNumber(type: ColumnType, value: number | bigint, out: DataView, at: number): void {
  if (type === 'double') writeDouble(value as number, out, at);
  else if (type === 'boolean') out.setUint8(at, value as number);
  else if (type === 'date') out.setInt32(at, value as number, true);
  else writeInt64(value, out, at);
}

/** Processors make NaNs with different bits, but a sketch needs equal rows to have equal bytes. */
function writeDouble(value: number, out: DataView, at: number): void {
  if (Number.isNaN(value)) out.setBigUint64(at, NAN_BITS, true);
  else out.setFloat64(at, value, true);
}

function readNumber(type: ColumnType, view: DataView, at: number): boolean | number | bigint {
  if (type === 'double') return view.getFloat64(at, true);
  if (type === 'boolean') return view.getUint8(at) === 1;
  return type === 'date' ? view.getInt32(at, true) : readInt64(view, at);
}
