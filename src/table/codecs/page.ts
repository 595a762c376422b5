/** Reads a page: some rows, stored column by column. `docs/format.md` gives the layout. */
import { Decimal, POWERS_OF_TEN } from '../types/decimal.js';
import type { ColumnType, Row, Value } from '../schema.js';
import { canonicalInteger } from '../types/integer.js';
import { readUtf8 } from '../types/text.js';
import { readWide, WIDE_BYTES, type WideType } from './wide-codec.js';

/** How a column's numbers (for text, its lengths) are stored in one page, narrowest first. */
export const Encoding = { int8: 0, int16: 1, int32: 2, float64: 3, int64: 4, wide: 5 } as const;
export const ENCODINGS = [Int8Array, Int16Array, Int32Array, Float64Array, BigInt64Array] as const;

export const PAGE_HEADER_BYTES = 8;
export const COLUMN_HEADER_BYTES = 8;

export type Numbers = Int8Array | Int16Array | Int32Array | Float64Array | (number | bigint)[];

/** One column of a page, as views on the page's own bytes. */
export interface PageVector {
  /** Bit `i & 7` of byte `i >> 3` is set if row `i` is NULL. */
  readonly nulls: Uint8Array;
  readonly hasNulls: boolean;
  /**
   * A number for each row, 0 for NULL. Booleans are 0 and 1. For text, the length in bytes. For
   * decimals, the units at `scale`, or NaN throughout if they are in `wide`.
   */
  readonly values: Numbers;
  /** For text, row `i` is `text` from `starts[i]` to `starts[i + 1]`. Otherwise both are empty. */
  readonly text: Uint8Array;
  readonly starts: Int32Array;
  /** For text, set if every row is known to have this many bytes. */
  readonly evenLength?: number | undefined;
  /**
   * For decimals, the largest scale in the page, and each row's own if they are not all the same.
   */
  readonly scale: number;
  readonly scales: Uint8Array | undefined;
  /** Intervals, and decimals that are no safe integers at one scale, as in an encoded row. */
  readonly wide: DataView | undefined;
}

/** The decimal or interval in a row that is not NULL. */
function objectAt(vector: PageVector, type: WideType, row: number): Value {
  const { values, scale, scales, wide } = vector;
  if (wide) return readWide(type, wide, row * WIDE_BYTES[type]);
  const own = scales ? scales[row] : scale;
  return new Decimal((values[row] as number) / POWERS_OF_TEN[scale - own], own);
}

const NO_TEXT = new Uint8Array(0);
const NO_STARTS = new Int32Array(0);

/**
 * By length, the `starts` of texts that all have that length, as codes and ids do. Pages share
 * them.
 */
const evenStarts: Int32Array[] = [];
const LONGEST_EVEN = 40;

function startsOf(lengths: Int8Array | Int16Array | Int32Array): Int32Array {
  const rows = lengths.length;
  const length = lengths[0];
  if (
    lengths instanceof Int8Array &&
    length <= LONGEST_EVEN &&
    rows <= 2 ** 14 &&
    allEqual(lengths)
  ) {
    if (!(evenStarts[length]?.length > rows)) {
      evenStarts[length] = Int32Array.from({ length: rows + 256 }, (_, row) => row * length);
    }
    return evenStarts[length];
  }
  const starts = new Int32Array(rows + 1);
  for (let row = 0, at = 0; row < rows; row++) starts[row + 1] = at += lengths[row];
  return starts;
}

/**
 * Compares eight lengths at a time, as doubles. No length is negative, so they never make a NaN or
 * a -0.
 */
function allEqual(lengths: Int8Array): boolean {
  const eights = new Float64Array(lengths.buffer, lengths.byteOffset, lengths.length >> 3);
  const first = eights[0];
  let i = 0;
  for (; i + 4 <= eights.length; i += 4) {
    if (eights[i] !== first || eights[i + 1] !== first) return false;
    if (eights[i + 2] !== first || eights[i + 3] !== first) return false;
  }
  // The first eight, and those that are left over.
  for (let at = 0; at < 8 && i > 0; at++) if (lengths[at] !== lengths[0]) return false;
  for (let at = 8 * i; at < lengths.length; at++) if (lengths[at] !== lengths[0]) return false;
  return true;
}

let notNumbers = new Float64Array(0);

function numbersOf(stored: Numbers | BigInt64Array | DataView, rows: number): Numbers {
  if (stored instanceof BigInt64Array) return Array.from(stored, canonicalInteger);
  if (!(stored instanceof DataView)) return stored;
  if (notNumbers.length < rows) notNumbers = new Float64Array(rows).fill(NaN);
  return notNumbers;
}

export function alignedTo8(bytes: number): number {
  return (bytes + 7) & ~7;
}

export class Page {
  /** The rows that are stored, with any that a change has struck out. */
  readonly rowCount: number;
  /** The numbers of the rows that no change has struck out, ascending. Undefined if that is all. */
  liveRows: Uint32Array | undefined;
  /** The position in its table of row 0. The scan sets it. */
  firstPosition = 0;
  /** Each row's position, in a page that was put together from rows that lie apart. */
  positions: readonly number[] | undefined;
  readonly #view: DataView;
  readonly #vectors: (PageVector | undefined)[];

  constructor(
    readonly bytes: Uint8Array,
    readonly types: readonly ColumnType[],
  ) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.rowCount = this.#view.getUint32(0, true);
    this.#vectors = new Array<PageVector | undefined>(types.length);
  }

  /** A column costs nothing until it is asked for. */
  vector(column: number): PageVector {
    return (this.#vectors[column] ??= this.#decode(column));
  }

  value(column: number, row: number): Value {
    const vector = this.vector(column);
    const { nulls, values, text, starts } = vector;
    if (nulls[row >> 3] & (1 << (row & 7))) return null;
    const type = this.types[column];
    if (type === 'text') return readUtf8(text, starts[row], starts[row + 1]);
    if (type === 'decimal' || type === 'interval') return objectAt(vector, type, row);
    return type === 'boolean' ? values[row] === 1 : values[row];
  }

  row(row: number): Row {
    const values: Row = [];
    for (let column = 0; column < this.types.length; column++) values.push(this.value(column, row));
    return values;
  }

  /** The rows that are not struck out. */
  *rows(): Generator<Row> {
    if (this.liveRows) for (const row of this.liveRows) yield this.row(row);
    else for (let row = 0; row < this.rowCount; row++) yield this.row(row);
  }

  /** The numbers of the rows that `rows` gives. */
  rowNumbers(): Iterable<number> {
    return this.liveRows ?? new Array<never>(this.rowCount).keys();
  }

  /** A safe integer that names the row within one version of its table, and ascends in a scan. */
  positionOf(row: number): number {
    return this.positions?.[row] ?? this.firstPosition + row;
  }

  #decode(column: number): PageVector {
    const { bytes, rowCount } = this;
    const header = PAGE_HEADER_BYTES + column * COLUMN_HEADER_BYTES;
    const start = this.#view.getUint32(header, true);
    const buffer = bytes.buffer as ArrayBuffer;
    const type = this.types[column];
    const encoding = bytes[header + 4];
    const offset = bytes.byteOffset + start;
    const stored =
      encoding === Encoding.wide
        ? new DataView(buffer, offset, rowCount * WIDE_BYTES[type as WideType])
        : new ENCODINGS[encoding](buffer, offset, rowCount);
    const values = numbersOf(stored, rowCount);
    const nullsAt = start + stored.byteLength;
    const textAt = nullsAt + ((rowCount + 7) >> 3);
    const isText = type === 'text';
    const starts = isText ? startsOf(values as Int32Array) : NO_STARTS;
    const firstLength = values[0] as number;
    return {
      nulls: bytes.subarray(nullsAt, textAt),
      hasNulls: bytes[header + 5] === 1,
      values,
      text: isText ? bytes.subarray(textAt) : NO_TEXT,
      starts,
      evenLength: isText && starts === evenStarts[firstLength] ? firstLength : undefined,
      scale: bytes[header + 6],
      scales: bytes[header + 7] === 1 ? bytes.subarray(textAt, textAt + rowCount) : undefined,
      wide: stored instanceof DataView ? stored : undefined,
    };
  }
}
