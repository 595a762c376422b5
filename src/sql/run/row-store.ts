import { Page, type Vector } from '../../table/page.js';
import { fixedRowBytes, lengthPrefixed, RowCodec, type RowBuffer } from '../../table/row-codec.js';
import type { Row } from '../../table/schema.js';
import { firstColumn, tableOf } from '../bind/query.js';
import { Arena } from './arena.js';
import { SLOT_BYTES, type Budget } from './budget.js';
import type { Batch, Layout } from '../code/kernels.js';

const PARTNER_BYTES = 4;

/** Some of a page's columns, as a page. */
class Projection extends Page {
  readonly #vectors: Vector[];

  constructor(page: Page, columns: readonly number[]) {
    super(
      page.bytes,
      columns.map((column) => page.types[column]),
    );
    this.#vectors = columns.map((column) => page.vector(column));
  }

  override vector(column: number): Vector {
    return this.#vectors[column];
  }
}

/** Input rows, numbered from 0: the streamed columns that are needed, and the partner's number. */
export class RowStore {
  /** The columns of the input row that `read` gives, in its order. */
  readonly columns: number[];
  readonly #own: number[];
  readonly #held: number[];
  readonly #texts: number[];
  readonly #codec: RowCodec;
  readonly #fixedBytes: number;
  readonly #arena: Arena;
  /** Where each row starts, and then where the last one ends. */
  #addresses = [0];
  #batch: Batch | undefined;
  #place = 0;
  #source: Page | undefined;
  #projection: Page | undefined;

  constructor(
    private readonly layout: Layout,
    needed: readonly number[],
    private readonly budget: Budget,
  ) {
    const { tables, streamed } = layout;
    const own = needed.filter((index) => tableOf(tables, index) === streamed);
    const held = needed.filter((index) => tableOf(tables, index) !== streamed);
    this.columns = [...own, ...held];
    this.#own = own.map((index) => index - firstColumn(tables, streamed));
    this.#held = held.map((index) => index - firstColumn(tables, 1 - streamed));
    this.#texts = this.#own.filter((column) => tables[streamed][column] === 'text');
    this.#codec = new RowCodec(this.#own.map((column) => tables[streamed][column]));
    this.#fixedBytes = fixedRowBytes(this.#codec.types) + (held.length > 0 ? PARTNER_BYTES : 0);
    this.#arena = new Arena(budget.bytes);
  }

  get count(): number {
    return this.#addresses.length - 1;
  }

  /** What `add` would charge. */
  cost({ page, rows }: Batch, place: number): number {
    let bytes = this.#fixedBytes + SLOT_BYTES;
    for (const column of this.#texts) {
      bytes += lengthPrefixed(page.vector(column).values[rows[place]] as number);
    }
    return bytes;
  }

  add(batch: Batch, place: number): void {
    const cost = this.cost(batch, place);
    this.budget.charge(cost);
    if (batch.page !== this.#source) {
      this.#source = batch.page;
      this.#projection = new Projection(batch.page, this.#own);
    }
    this.#batch = batch;
    this.#place = place;
    this.#arena.append(cost - SLOT_BYTES, this.#write);
    this.#addresses.push(this.#arena.size);
  }

  /** Made once, so that adding a row allocates nothing. */
  readonly #write = (out: RowBuffer, start: number): void => {
    const { rows, partners } = this.#batch as Batch;
    const end = this.#codec.copy(this.#projection as Page, rows[this.#place], out, start);
    if (this.#held.length > 0) out.view.setUint32(end, partners[this.#place]);
  };

  read(number: number): Row {
    const address = this.#addresses[number];
    const buffer = this.#arena.locate(address, this.#addresses[number + 1] - address);
    const row = this.#codec.read(buffer, this.#arena.start);
    const { held } = this.layout;
    if (held && this.#held.length > 0) {
      const partner = buffer.view.getUint32(this.#codec.end);
      const page = held.pageOf(partner);
      for (const column of this.#held) row.push(page.value(column, held.rowOf(partner)));
    }
    return row;
  }

  /** Keeps only these rows, given in ascending order, and numbers them afresh. */
  keep(numbers: readonly number[]): void {
    const old = this.#addresses;
    const before = this.#arena.size + this.count * SLOT_BYTES;
    const addresses = (this.#addresses = [0]);
    this.#arena.compact(
      (function* (): Generator<[number, number]> {
        for (const number of numbers) {
          const length = old[number + 1] - old[number];
          addresses.push(addresses[addresses.length - 1] + length);
          yield [old[number], length];
        }
      })(),
    );
    this.budget.charge(this.#arena.size + this.count * SLOT_BYTES - before);
  }
}
