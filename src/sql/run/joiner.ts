/** Pairs the streamed table's rows with the held table's. */
import type { Page } from '../../table/page.js';
import type { ColumnType, Row } from '../../table/schema.js';
import type { Join } from '../bind/query.js';
import type { Typed } from '../bind/typed.js';
import { hashValues } from './hash.js';
import { HeldTable, keyReader, NO_PARTNER, nullPage } from './held-table.js';
import { batchEvaluator, pairTest, rowTest, type Batch, type Layout } from '../code/kernels.js';

/** Pairs are handed on in batches of this many, so that repeated keys cost no memory. */
const BATCH_ROWS = 1024;

export class Joiner {
  readonly held: HeldTable;
  readonly layout: Layout;
  readonly #keys: ReturnType<typeof batchEvaluator>;
  readonly #on: ReturnType<typeof pairTest>;
  readonly #where: ReturnType<typeof pairTest>;
  readonly #keyOfRow: (source: Row) => Row;
  readonly #onRow: (input: Row) => boolean;
  readonly #rows = new Uint32Array(BATCH_ROWS);
  readonly #partners = new Uint32Array(BATCH_ROWS);
  /** For each row of a batch, the first held row that may be its partner, and its key's hash. */
  #candidates = new Int32Array(0);
  /** Which held rows have met a partner. Undefined until the held table is indexed. */
  #matched: Uint8Array | undefined;

  constructor(
    tables: ColumnType[][],
    streamed: number,
    private readonly join: Join,
    where: Typed,
  ) {
    this.held = new HeldTable(tables, 1 - streamed, join.keys[1 - streamed]);
    this.layout = { tables, streamed, held: this.held };
    this.#keys = batchEvaluator(this.layout, join.keys[streamed]);
    this.#on = pairTest(this.layout, join.on);
    this.#where = pairTest(this.layout, where);
    this.#keyOfRow = keyReader(tables, streamed, join.keys[streamed]);
    this.#onRow = rowTest(join.on);
  }

  /** Indexes the held table, if that is still to do. */
  ready(): Uint8Array {
    if (this.#matched === undefined) {
      this.#matched = new Uint8Array(this.held.end);
      this.held.index();
    }
    return this.#matched;
  }

  /** The input rows that these streamed rows make, and WHERE accepts. */
  *pairs(source: Batch): Generator<Batch> {
    const { held } = this;
    const { page } = source;
    const matched = this.ready();
    const candidates = this.#findCandidates(source);
    const keepsStreamed = this.join.preserved === this.layout.streamed;
    const batch = this.#newBatch(page);
    for (let place = 0; place < source.count; place++) {
      const row = source.rows[place];
      let partnered = false;
      for (let partner = candidates[2 * place]; partner !== NO_PARTNER;) {
        if (this.#on(page, row, partner)) {
          partnered = true;
          matched[partner] = 1;
          if (this.#offer(batch, row, partner)) yield* handOn(batch);
        }
        partner = held.candidate(candidates[2 * place + 1], partner);
      }
      if (keepsStreamed && !partnered && this.#offer(batch, row, NO_PARTNER)) yield* handOn(batch);
    }
    yield batch;
  }

  /** The preserved held rows that met no partner, and WHERE accepts. */
  *unmatched(): Generator<Batch> {
    const { tables, streamed } = this.layout;
    const matched = this.ready();
    if (this.join.preserved !== 1 - streamed) return;
    const batch = this.#newBatch(nullPage(tables[streamed]));
    for (let partner = 1; partner < this.held.end; partner++) {
      if (!matched[partner] && this.#offer(batch, 0, partner)) yield* handOn(batch);
    }
    yield batch;
  }

  /** The input row for a streamed row that has at most one partner. */
  widen(source: Row): Row {
    this.ready();
    const key = this.#keyOfRow(source);
    const hash = hashValues(key, key.length);
    let partner = key.includes(null) ? NO_PARTNER : this.held.candidate(hash);
    for (; ; partner = this.held.candidate(hash, partner)) {
      const input = this.inputRow(source, partner);
      if (partner === NO_PARTNER || this.#onRow(input)) return input;
    }
  }

  inputRow(source: Row, partner: number): Row {
    const other = this.held.row(partner);
    return this.layout.streamed === 0 ? source.concat(other) : other.concat(source);
  }

  #findCandidates(source: Batch): Int32Array {
    if (this.#candidates.length < 2 * source.count) {
      this.#candidates = new Int32Array(2 * source.rows.length);
    }
    const candidates = this.#candidates;
    this.#keys(source, (key, place) => {
      const hash = (candidates[2 * place + 1] = hashValues(key, key.length));
      candidates[2 * place] = key.includes(null) ? NO_PARTNER : this.held.candidate(hash);
    });
    return candidates;
  }

  #newBatch(page: Page): Batch {
    return { page, rows: this.#rows, partners: this.#partners, count: 0 };
  }

  /** Adds the pair if WHERE accepts it, and says whether the batch is full. */
  #offer(batch: Batch, row: number, partner: number): boolean {
    if (!this.#where(batch.page, row, partner)) return false;
    batch.rows[batch.count] = row;
    batch.partners[batch.count] = partner;
    return ++batch.count === BATCH_ROWS;
  }
}

function* handOn(batch: Batch): Generator<Batch> {
  yield batch;
  batch.count = 0;
}
