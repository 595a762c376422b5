/**
 * What passes between operators in memory: some rows, in columns. Values stay where they lie, in a
 * page or in a held table, and a chunk only lists the rows of each that it is made of. A filter
 * shortens those lists, and a join adds one.
 */
import { Decimal, POWERS_OF_TEN } from '../../table/types/decimal.js';
import type { PageVector } from '../../table/codecs/page.js';
import type { ColumnType, Row, Value } from '../../table/schema.js';
import { readUtf8 } from '../../table/types/text.js';
import { readWide, WIDE_BYTES, type WideType } from '../../table/codecs/wide-codec.js';
import type { Field } from '../../sql/relation.js';
import type { Budget } from '../budget.js';

/** One column, as in a page. For text, only `starts` gives the lengths. */
export interface Vector extends PageVector {
  /** An interval, or a decimal for which `values` has NaN, is here or else in `wide`. */
  readonly objects?: readonly Value[] | undefined;
}

/** The decimal or interval in a row that is not NULL. */
export function objectIn(vector: Vector, type: WideType, row: number): Value {
  const { values, scale, scales, wide, objects } = vector;
  const units = values[row] as number;
  if (type === 'interval' || Number.isNaN(units)) {
    return objects?.[row] ?? readWide(type, wide as DataView, row * WIDE_BYTES[type]);
  }
  const own = scales ? scales[row] : scale;
  return new Decimal(units / POWERS_OF_TEN[scale - own], own);
}

export function isNullIn({ hasNulls, nulls }: Vector, row: number): boolean {
  return hasNulls && (nulls[row >> 3] & (1 << (row & 7))) !== 0;
}

export function valueIn(vector: Vector, type: ColumnType, row: number): Value {
  if (isNullIn(vector, row)) return null;
  if (type === 'text') return readUtf8(vector.text, vector.starts[row], vector.starts[row + 1]);
  if (type === 'decimal' || type === 'interval') return objectIn(vector, type, row);
  return type === 'boolean' ? vector.values[row] === 1 : vector.values[row];
}

/** Gives the column with this id, if it has it. */
export type VectorSource = (id: number) => Vector | undefined;

/** Columns that lie together. The chunk's row `place` is their row `rows[place]`. */
export interface ChunkPart {
  source: VectorSource;
  rows: Uint32Array;
}

export interface ChunkColumn {
  vector: Vector;
  rows: Uint32Array;
}

/** A chunk is valid until its maker is asked for the next one, and nobody else may change it. */
export class Chunk {
  constructor(
    readonly count: number,
    readonly parts: readonly ChunkPart[],
  ) {}

  column(id: number): ChunkColumn {
    for (let index = this.parts.length - 1; index >= 0; index--) {
      const { source, rows } = this.parts[index];
      const vector = source(id);
      if (vector) return { vector, rows };
    }
    throw new TypeError(`no input gives column ${id}`);
  }

  /** The same rows, with more columns. */
  with(...parts: readonly ChunkPart[]): Chunk {
    return new Chunk(this.count, [...this.parts, ...parts]);
  }

  slice(start: number, end: number): Chunk {
    if (start === 0) return new Chunk(end, this.parts);
    const parts = this.parts.map(({ source, rows }) => ({ source, rows: rows.subarray(start) }));
    return new Chunk(end - start, parts);
  }

  /** Its columns also answer to new ids. The map leads from a new id to the old one. */
  aliased(oldIds: ReadonlyMap<number, number>): Chunk {
    const parts = this.parts.map(({ source, rows }) => ({
      source: (id: number) => source(oldIds.get(id) ?? id),
      rows,
    }));
    return new Chunk(this.count, parts);
  }

  /** Each row as a new array of these fields. */
  *rows(fields: readonly Field[]): Generator<Row> {
    if (this.count === 0) return;
    const columns = fields.map(({ id }) => this.column(id));
    for (let place = 0; place < this.count; place++) {
      const row = new Array<Value>(columns.length);
      for (let at = 0; at < columns.length; at++) {
        row[at] = valueIn(columns[at].vector, fields[at].type, columns[at].rows[place]);
      }
      yield row;
    }
  }
}

/**
 * A chunk of no rows and no columns. An operator gives it where it has worked for a while, or waits
 * for a page, and every operator passes it on at once. Control then returns to the driver.
 */
export const PAUSE = new Chunk(0, []);

/** What takes all of its input before it gives anything: a grouping, a window or a sort. */
export interface Sink {
  /** The chunk has rows. Throws row errors and `OverBudget`. */
  add(chunk: Chunk): void;
  /** Chunks that have all of the node's fields, and a `PAUSE` now and then in long work. */
  finish(): Iterable<Chunk>;
  /** All of its rows, if it keeps them. First read `finish` up to its first rows, and no further. */
  result?(): HeldChunks;
}

/** Rows that can be read any number of times. Reading cannot fail. */
export interface HeldChunks {
  count: number;
  chunks(): Iterable<Chunk>;
}

/** Starts to execute a node. A reader that leaves early gives the node's memory back. */
export type Operator = () => Iterable<Chunk>;

/** Starts a sink. The caller closes its account afterwards. */
export type SinkMaker = (budget: Budget) => Sink;

let counting = new Uint32Array(0);
let zeros = new Uint32Array(0);

/** 0, 1, 2 and so on, for at least `count` rows. It is shared: never write to it. */
export function firstRows(count: number): Uint32Array {
  if (counting.length < count) counting = new Uint32Array(2 * count).map((_, row) => row);
  return counting;
}

/** If the chunk is consecutive rows of one part, by `firstRows`: the first of them. */
export function firstOfRange({ parts }: Chunk): number | undefined {
  if (parts.length !== 1) return undefined;
  const { rows } = parts[0];
  return rows === counting || rows.buffer === counting.buffer ? rows[0] : undefined;
}

/** Row 0, at least `count` times. It is shared: never write to it. */
export function rowZero(count: number): Uint32Array {
  if (zeros.length < count) zeros = new Uint32Array(2 * count);
  return zeros;
}

const NO_BYTES = new Uint8Array(0);
const EMPTY_TEXT = new Int32Array(2);

/** A column of these numbers. `nulls` has a bit for each row, if any is NULL. */
export function numberVector(values: Vector['values'], nulls?: Uint8Array): Vector {
  return {
    nulls: nulls ?? NO_BYTES,
    hasNulls: nulls !== undefined,
    values,
    text: NO_BYTES,
    starts: EMPTY_TEXT,
    scale: 0,
    scales: undefined,
    wide: undefined,
  };
}

const NULL_VECTOR = numberVector(new Int32Array(1), Uint8Array.of(1));

/** One row, in which all of these fields are NULL. */
export function nullSource(fields: readonly Field[]): VectorSource {
  const ids = new Set(fields.map(({ id }) => id));
  return (id) => (ids.has(id) ? NULL_VECTOR : undefined);
}

/** A list of row numbers that is used again for each chunk. */
export class RowList {
  #rows = new Uint32Array(0);

  /** Room for `count` numbers. What it held before may be lost. */
  reserve(count: number): Uint32Array {
    if (this.#rows.length < count) this.#rows = new Uint32Array(count + (count >> 2));
    return this.#rows;
  }
}

/** Makes chunks of chosen rows. Each is valid until the next. */
export class Picker {
  readonly #lists: RowList[] = [];

  /** The rows at the first `count` of `places`, which may repeat and come in any order. */
  pick(chunk: Chunk, places: Uint32Array, count: number): Chunk {
    const parts = chunk.parts.map(({ source, rows }, index) => {
      if (rows === counting) return { source, rows: places };
      const picked = (this.#lists[index] ??= new RowList()).reserve(count);
      for (let at = 0; at < count; at++) picked[at] = rows[places[at]];
      return { source, rows: picked };
    });
    return new Chunk(count, parts);
  }
}
