import type { Field } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { firstRows, PAUSE, type Chunk, type HeldChunks } from './chunk.js';
import type { ColumnBuilder } from './column-builder.js';
import { ColumnStore } from './column-store.js';

/** A store takes no more once it has this share of the budget, or this many rows. */
const STORE = { share: 1 / 64, rows: 2 ** 14 };
/** What a store's own objects take for each column, and so the least that it should hold. */
const COLUMN_OVERHEAD = 512;
const LEAST_COLUMN_BYTES = 32 * COLUMN_OVERHEAD;

/** Rows held in several stores, so that growing copies little and wastes little. */
export class ChunkList implements HeldChunks {
  count = 0;
  #stores: ColumnStore[] = [];
  readonly #budget: Budget;
  readonly #storeBytes: number;

  constructor(
    readonly fields: readonly Field[],
    budget: Budget,
  ) {
    this.#budget = budget.account();
    this.#storeBytes = Math.max(budget.bytes * STORE.share, fields.length * LEAST_COLUMN_BYTES);
  }

  /** `from` names the chunk's columns, if their ids are not the list's own. */
  add(chunk: Chunk, from: readonly Field[] = this.fields): void {
    if (chunk.count === 0) return;
    let last = this.#stores.at(-1);
    if (!last || last.bytes >= this.#storeBytes || last.count >= STORE.rows) {
      last?.trim();
      if (last) this.#budget.charge(this.fields.length * COLUMN_OVERHEAD);
      this.#stores.push((last = new ColumnStore(this.fields, this.#budget)));
    }
    last.add(chunk, from);
    this.count += chunk.count;
  }

  /** Adds all of these rows, pausing after each chunk. */
  *addAll(chunks: Iterable<Chunk>, from: readonly Field[] = this.fields): Generator<Chunk> {
    for (const chunk of chunks) {
      this.add(chunk, from);
      yield PAUSE;
    }
    this.#stores.at(-1)?.trim();
  }

  *chunks(): Generator<Chunk> {
    for (const store of this.#stores) yield* store.chunks();
  }

  /**
   * Moves the rows to a single store, which has room for `spareRows` more, and closes the list. They
   * move a column at a time, so only one column is ever held twice.
   */
  merge(budget: Budget, spareRows = 0): ColumnStore {
    const byColumn: ColumnBuilder[][] = this.fields.map((_, index) =>
      this.#stores.map(({ columns }) => columns[index]),
    );
    const { count } = this;
    this.close();
    const store = new ColumnStore(this.fields, budget);
    store.reserve(count + spareRows);
    store.columns.forEach((column, index) => {
      const parts = byColumn[index].splice(0);
      if (column.type === 'text') {
        column.resizeText(parts.reduce((sum, part) => sum + part.variableBytes, 0));
      }
      for (const part of parts) column.addRows(part, firstRows(part.count), part.count);
    });
    store.count = count;
    return store;
  }

  /** Forgets the rows, and keeps the room of the first store. */
  clear(): void {
    for (const store of this.#stores.splice(1)) {
      store.close();
      this.#budget.charge(-this.fields.length * COLUMN_OVERHEAD);
    }
    this.#stores[0]?.clear();
    this.count = 0;
  }

  close(): void {
    this.#stores = [];
    this.count = 0;
    this.#budget.close();
  }
}
