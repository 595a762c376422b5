import { KiB } from '../../units.js';
import { DecimalRange } from './decimal-range.js';
import { POWERS_OF_TEN, type Decimal } from '../types/decimal.js';
import { alignedTo8, COLUMN_HEADER_BYTES, Encoding, ENCODINGS, PAGE_HEADER_BYTES } from './page.js';
import { lengthPrefixed, fixedRowBytes } from './row-codec.js';
import type { ColumnType, Row, Value } from '../schema.js';
import { utf8Length, writeUtf8 } from '../types/text.js';
import { WIDE_BYTES, writeWide, type WideType } from './wide-codec.js';

export const LEAST_PAGE_BYTES = 64 * KiB;

const WIDTHS = ENCODINGS.map((array) => array.BYTES_PER_ELEMENT);

/** The most that a page spends on headers and alignment. */
export function pageOverhead(columns: number): number {
  return PAGE_HEADER_BYTES + columns * (COLUMN_HEADER_BYTES + 16);
}

/** The page size for a table: one that holds its widest row, so that no row spans two pages. */
export function pageBytesFor(columns: number, widestRow: number): number {
  const needed = pageOverhead(columns) + widestRow;
  return Math.max(LEAST_PAGE_BYTES, 2 ** Math.ceil(Math.log2(needed)));
}

function narrowest(value: number | bigint): number {
  if (typeof value === 'bigint') return Encoding.int64;
  if (value >= -0x80 && value < 0x80) return Encoding.int8;
  if (value >= -0x8000 && value < 0x8000) return Encoding.int16;
  return value >= -0x80000000 && value < 0x80000000 ? Encoding.int32 : Encoding.float64;
}

/** The bytes that a page spends on each of a column's numbers, if this is the widest. */
export function numberBytes(value: number | bigint): number {
  return WIDTHS[narrowest(value)];
}

function widthOf(encoding: number, type: ColumnType): number {
  return encoding === Encoding.wide ? WIDE_BYTES[type as WideType] : WIDTHS[encoding];
}

function firstEncoding(type: ColumnType): number {
  if (type === 'interval') return Encoding.wide;
  return type === 'double' ? Encoding.float64 : Encoding.int8;
}

/** A finished page, with what a table's shape needs to know of it. */
export interface BuiltPage {
  bytes: Uint8Array;
  /** Each row's size, as `RowCodec.rowBytes` counts it. */
  rowWidths: number[];
}

/** Packs rows into pages. Any subset of a page's rows fits a page too: DELETE relies on that. */
export class PageBuilder {
  /** How much of the page its rows have taken. */
  usedBytes = 0;
  #rows: Row[] = [];
  #rowWidths: number[] = [];
  /** For each column its encoding and its bytes of text: as they are, and with one more row. */
  #state: Int32Array;
  #trial: Int32Array;
  /** The same pair for what decimal columns need. */
  #ranges: DecimalRange[];
  #trialRanges: DecimalRange[];
  readonly #fixedRowBytes: number;

  constructor(
    private readonly types: readonly ColumnType[],
    private readonly pageBytes: number,
  ) {
    this.#state = this.#emptyState();
    this.#trial = this.#emptyState();
    this.#ranges = this.#emptyRanges();
    this.#trialRanges = this.#emptyRanges();
    this.#fixedRowBytes = fixedRowBytes(types);
  }

  get rowCount(): number {
    return this.#rows.length;
  }

  /** Adds the row and returns true, or returns false if the page has no room for it. */
  add(row: Row): boolean {
    const { types } = this;
    const state = this.#state;
    const trial = this.#trial;
    const ranges = this.#ranges;
    const trialRanges = this.#trialRanges;
    const count = this.#rows.length + 1;
    let size = PAGE_HEADER_BYTES + types.length * COLUMN_HEADER_BYTES;
    let width = this.#fixedRowBytes;
    for (let column = 0; column < types.length; column++) {
      const value = row[column];
      let encoding = state[2 * column];
      let textBytes = state[2 * column + 1];
      let scaleBytes = 0;
      if (types[column] === 'text') {
        const length = value === null ? 0 : utf8Length(value as string);
        encoding = Math.max(encoding, narrowest(length));
        textBytes += length;
        width += lengthPrefixed(length);
      } else if (types[column] === 'decimal') {
        const range = trialRanges[column];
        range.extend(ranges[column], value as Decimal | null);
        encoding = range.largest === Infinity ? Encoding.wide : narrowest(range.largest);
        if (range.mixed && encoding !== Encoding.wide) scaleBytes = count;
      } else if (
        typeof value === 'bigint' ||
        (typeof value === 'number' && types[column] !== 'double')
      ) {
        encoding = Math.max(encoding, narrowest(value));
      }
      trial[2 * column] = encoding;
      trial[2 * column + 1] = textBytes;
      const valueBytes = count * widthOf(encoding, types[column]);
      size += alignedTo8(valueBytes + ((count + 7) >> 3) + textBytes + scaleBytes);
    }
    if (size > this.pageBytes) return false;
    this.usedBytes = size;
    this.#state = trial;
    this.#trial = state;
    this.#ranges = trialRanges;
    this.#trialRanges = ranges;
    this.#rows.push(row);
    this.#rowWidths.push(width);
    return true;
  }

  /** Ends the page, even an empty one, and starts the next. */
  finish(length: number = this.pageBytes): BuiltPage {
    const bytes = new Uint8Array(length);
    const view = new DataView(bytes.buffer);
    view.setUint32(0, this.#rows.length, true);
    let at = PAGE_HEADER_BYTES + this.types.length * COLUMN_HEADER_BYTES;
    for (let column = 0; column < this.types.length; column++) {
      view.setUint32(PAGE_HEADER_BYTES + column * COLUMN_HEADER_BYTES, at, true);
      at = alignedTo8(this.#writeColumn(column, bytes, at));
    }
    const page = { bytes, rowWidths: this.#rowWidths };
    this.usedBytes = 0;
    this.#rows = [];
    this.#rowWidths = [];
    this.#state = this.#emptyState();
    this.#ranges = this.#emptyRanges();
    return page;
  }

  #writeColumn(column: number, bytes: Uint8Array<ArrayBuffer>, start: number): number {
    const rows = this.#rows;
    const header = PAGE_HEADER_BYTES + column * COLUMN_HEADER_BYTES;
    const encoding = (bytes[header + 4] = this.#state[2 * column]);
    const type = this.types[column];
    const nullsAt = start + rows.length * widthOf(encoding, type);
    let end = nullsAt + ((rows.length + 7) >> 3);
    for (let row = 0; row < rows.length; row++) {
      if (rows[row][column] !== null) continue;
      bytes[nullsAt + (row >> 3)] |= 1 << (row & 7);
      bytes[header + 5] = 1;
    }
    if (encoding === Encoding.wide) {
      const view = new DataView(bytes.buffer, start);
      const width = widthOf(encoding, type);
      rows.forEach((row, i) =>
        writeWide(type as WideType, row[column] as Decimal, view, i * width),
      );
      return end;
    }
    const values = new ENCODINGS[encoding](bytes.buffer, start, rows.length);
    const { scale, mixed } = this.#ranges[column];
    bytes[header + 6] = Math.max(0, scale);
    bytes[header + 7] = Number(mixed);
    for (let row = 0; row < rows.length; row++) {
      const value: Value = rows[row][column];
      if (value === null) continue;
      if (typeof value === 'string') {
        const from = end;
        end = writeUtf8(value, bytes, from);
        values[row] = end - from;
      } else if (typeof value === 'object') {
        const { units, scale: own } = value as Decimal;
        values[row] = (units as number) * POWERS_OF_TEN[scale - own];
        if (mixed) bytes[end + row] = own;
      } else {
        values[row] = encoding === Encoding.int64 ? BigInt(value) : Number(value);
      }
    }
    return mixed ? end + rows.length : end;
  }

  #emptyState(): Int32Array {
    return Int32Array.from(this.types.flatMap((type) => [firstEncoding(type), 0]));
  }

  #emptyRanges(): DecimalRange[] {
    return this.types.map(() => new DecimalRange());
  }
}
