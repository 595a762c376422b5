/** Rows held in columns, numbered from 0 in the order in which they came. */
import type { Field } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import type { Budget } from '../budget.js';
import { Chunk, firstRows, valueIn, type VectorSource } from './chunk.js';
import { ColumnBuilder, spareBytes } from './column-builder.js';

/** The share of the budget at which a chunk of computed rows is handed on, however few they are. */
const CHUNK_SHARE = 1 / 128;

/** Every method that adds rows throws `OverBudget`, after which the store is of no use. */
export class ColumnStore {
  count = 0;
  readonly columns: ColumnBuilder[];
  readonly source: VectorSource;
  readonly #budget: Budget;
  #capacity = 0;

  constructor(
    readonly fields: readonly Field[],
    budget: Budget,
  ) {
    this.#budget = budget.account();
    this.columns = fields.map(({ type }) => new ColumnBuilder(type, this.#budget));
    const byId = new Map(fields.map(({ id }, index) => [id, this.columns[index]]));
    this.source = (id) => byId.get(id);
  }

  /** What it is charged. */
  get bytes(): number {
    return this.#budget.used;
  }

  /** Whether its rows take as much as one chunk should. */
  fillsChunk(): boolean {
    const most = this.#budget.bytes * CHUNK_SHARE;
    if (this.bytes <= most) return false;
    let bytes = 0;
    for (const column of this.columns) bytes += column.variableBytes + column.rowBytes * this.count;
    return bytes > most;
  }

  /** Copies the chunk's rows. `from` names its columns, if their ids are not the store's own. */
  add(chunk: Chunk, from: readonly Field[] = this.fields): void {
    if (chunk.count === 0) return;
    this.reserve(chunk.count);
    this.columns.forEach((column, index) => {
      const { vector, rows } = chunk.column(from[index].id);
      column.addRows(vector, rows, chunk.count);
    });
    this.count += chunk.count;
  }

  /** Adds the row with which `values` starts. */
  addRow(values: Row): void {
    this.reserve(1);
    const { columns } = this;
    for (let index = 0; index < columns.length; index++) columns[index].add(values[index]);
    this.count++;
  }

  /** Makes room for more rows. Whoever then adds to the columns directly also raises `count`. */
  reserve(rows: number): void {
    const needed = this.count + rows;
    if (needed <= this.#capacity) return;
    const rowBytes = Math.max(1, this.bytes / Math.max(1, this.#capacity));
    const spare = Math.min(
      this.count,
      Math.floor(spareBytes(this.#budget, rows * rowBytes) / rowBytes),
    );
    this.#capacity = needed + spare;
    for (const column of this.columns) column.resize(this.#capacity);
  }

  row(number: number): Row {
    return this.columns.map((column) => valueIn(column, column.type, number));
  }

  /** The rows with the first `count` of these numbers, or else all rows. Nothing is copied. */
  chunk(numbers: Uint32Array = firstRows(this.count), count: number = this.count): Chunk {
    return new Chunk(count, [{ source: this.source, rows: numbers }]);
  }

  /** Its rows in chunks of the usual size: all in turn, or those with these numbers. */
  *chunks(numbers?: Uint32Array): Generator<Chunk> {
    const total = numbers?.length ?? this.count;
    const size = Math.min(total, this.#budget.chunkRows);
    if (!numbers && total === size) {
      if (total > 0) yield this.chunk();
      return;
    }
    const rows = new Uint32Array(size);
    for (let start = 0; start < total; start += size) {
      const count = Math.min(size, total - start);
      for (let at = 0; at < count; at++) rows[at] = numbers ? numbers[start + at] : start + at;
      yield this.chunk(rows, count);
    }
  }

  /** Keeps only these rows, given in ascending order, and numbers them afresh. The room stays. */
  keep(numbers: Uint32Array): void {
    for (const column of this.columns) column.keep(numbers);
    this.count = numbers.length;
  }

  /** Gives back the room that is not used. */
  trim(): void {
    for (const column of this.columns) column.trim();
    this.#capacity = this.count;
  }

  /** Forgets the rows, and keeps the room. */
  clear(): void {
    for (const column of this.columns) column.clear();
    this.count = 0;
  }

  /** Gives back all that it is charged. */
  close(): void {
    this.#budget.close();
  }
}

/** Rows as chunks. `rows` may give one array again and again. */
export function* chunksOfRows(
  fields: readonly Field[],
  rows: Iterable<Row>,
  budget: Budget,
): Generator<Chunk> {
  const store = new ColumnStore(fields, budget);
  const { chunkRows } = budget;
  try {
    for (const row of rows) {
      store.addRow(row);
      if (store.count < chunkRows && !store.fillsChunk()) continue;
      yield store.chunk();
      store.clear();
    }
    if (store.count > 0) yield store.chunk();
  } finally {
    store.close();
  }
}
