/** The smaller table of a join: its pages as they are, and a chained hash index of row numbers. */
import { PageBuilder, pageBytesFor } from '../../table/page-builder.js';
import { Page } from '../../table/page.js';
import type { ColumnType, Row } from '../../table/schema.js';
import { firstColumn } from '../bind/query.js';
import { narrowed, type Typed } from '../bind/typed.js';
import { hashValues } from './hash.js';
import { batchEvaluator, rowMapper } from '../code/kernels.js';
import { sameValues } from './ordering.js';

/** Held rows are numbered from 1. This number ends a chain, and stands for a row of NULLs. */
export const NO_PARTNER = 0;

/** A page with one row, all NULL. */
export function nullPage(types: readonly ColumnType[]): Page {
  const builder = new PageBuilder(types, pageBytesFor(types.length, 0));
  builder.add(types.map(() => null));
  return new Page(builder.finish().bytes, types);
}

/** Gives the keys of one of a join's tables from that table's own row. */
export function keyReader(tables: ColumnType[][], table: number, keys: Typed[]): (row: Row) => Row {
  const first = firstColumn(tables, table);
  return rowMapper(
    narrowed(
      keys,
      tables[table].map((_, index) => first + index),
    ),
  );
}

export class HeldTable {
  /** One more than the number of rows. */
  end = 1;
  readonly #pages: Page[];
  readonly #firstRows = [NO_PARTNER];
  #pageIndices = new Uint32Array(1);
  #hashes = new Int32Array(0);
  #next = new Uint32Array(0);
  #heads = new Uint32Array(1);

  constructor(
    private readonly tables: ColumnType[][],
    private readonly table: number,
    private readonly keys: Typed[],
  ) {
    this.#pages = [nullPage(tables[table])];
  }

  add(page: Page): void {
    this.#pages.push(page);
    this.#firstRows.push(this.end);
    this.end += page.rowCount;
  }

  /** Call it once, after the last page. Throws if a key fails. NULL keys are left out. */
  index(): void {
    const pageIndices = (this.#pageIndices = new Uint32Array(this.end));
    const hashes = (this.#hashes = new Int32Array(this.end));
    const next = (this.#next = new Uint32Array(this.end));
    const heads = (this.#heads = new Uint32Array(2 ** Math.ceil(Math.log2(this.end))));
    const evaluate = batchEvaluator({ tables: this.tables, streamed: this.table }, this.keys);
    // Going backwards leaves each chain in the table's order.
    for (let index = this.#pages.length - 1; index > 0; index--) {
      const page = this.#pages[index];
      const first = this.#firstRows[index];
      const count = page.rowCount;
      pageIndices.fill(index, first, first + count);
      const rows = new Uint32Array(count).map((_, place) => count - 1 - place);
      evaluate({ page, rows, partners: rows, count }, (key, place) => {
        if (key.includes(null)) return;
        const number = first + rows[place];
        const slot = (hashes[number] = hashValues(key, key.length)) & (heads.length - 1);
        next[number] = heads[slot];
        heads[slot] = number;
      });
    }
  }

  /** The first row whose key has this hash, or the next one `after` a row that has it. */
  candidate(hash: number, after = NO_PARTNER): number {
    let number = after ? this.#next[after] : this.#heads[hash & (this.#heads.length - 1)];
    while (number !== NO_PARTNER && this.#hashes[number] !== hash) number = this.#next[number];
    return number;
  }

  hasRepeatedKey(): boolean {
    const keyOf = keyReader(this.tables, this.table, this.keys);
    for (let number = 1; number < this.end; number++) {
      const hash = this.#hashes[number];
      for (let other = number; (other = this.candidate(hash, other));) {
        if (sameValues(keyOf(this.row(number)), keyOf(this.row(other)))) return true;
      }
    }
    return false;
  }

  pageOf(number: number): Page {
    return this.#pages[this.#pageIndices[number]];
  }

  rowOf(number: number): number {
    return number - this.#firstRows[this.#pageIndices[number]];
  }

  row(number: number): Row {
    return this.pageOf(number).row(this.rowOf(number));
  }
}
