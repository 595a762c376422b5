import type { Field } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import { OverBudget, type Budget } from '../budget.js';
import { Picker, RowList, type Chunk } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { withinLimit, type CompiledSort } from './compiled-sort.js';
import { withoutPauses } from './held-order.js';
import { SORTING_BYTES_PER_ROW } from './merge-sort.js';

/** The rows held may pass the number needed by as many again, or by this many. */
const LEAST_SURPLUS = 256;
/** The most that a column takes for a row, apart from text and objects. */
const CELL_BYTES = 10;
const OBJECT_BYTES = 104;
/**
 * Sorting many rows again for every few that are added would never end. So with more rows than this,
 * a budget is too small if it leaves them no more than this many bytes each to spare.
 */
const THRASHING = { rows: 1024, spareBytes: 16 };

/** Under a LIMIT, sorts now and then and drops the rows that are past it. It needs room for no others. */
export class TopRows {
  readonly #store: ColumnStore;
  readonly #wanted: number;
  readonly #places = new RowList();
  readonly #picker = new Picker();
  /** How many rows the latest pruning left. */
  #kept = 0;
  /** What the rows added since then were reckoned to cost. */
  #addedBytes = 0;
  /** The keys of the last row wanted, at that pruning. Later rows must sort before them. */
  #cutoff: Row | undefined;

  constructor(
    private readonly compiled: CompiledSort,
    private readonly budget: Budget,
  ) {
    this.#store = new ColumnStore(compiled.fields, budget);
    this.#wanted = compiled.node.offset + compiled.node.limit;
  }

  add(chunk: Chunk): void {
    if (this.compiled.node.limit === 0) return;
    const store = this.#store;
    const candidates = this.#candidates(chunk);
    const costOf = rowCosts(candidates, store.fields);
    for (let start = 0; start < candidates.count;) {
      const needed = Math.max(this.#kept, this.#wanted);
      const most = needed + Math.max(needed, LEAST_SURPLUS);
      if (store.count >= most) {
        this.#prune(this.#wanted);
        continue;
      }
      // Half is left for the room that the columns take in advance.
      const room = this.#free() / 2;
      let bytes = 0;
      let end = start;
      const last = Math.min(candidates.count, start + most - store.count);
      for (; end < last && bytes + costOf(end) <= room; end++) bytes += costOf(end);
      this.#addedBytes += bytes;
      if (end > start) store.add(candidates.slice(start, end));
      else this.#squeezeIn(candidates.slice(start, start + 1), costOf(start));
      start = Math.max(end, start + 1);
    }
  }

  end(): ColumnStore {
    return this.#store;
  }

  #free(): number {
    return this.budget.free - this.#store.count * SORTING_BYTES_PER_ROW;
  }

  #beatsCutoff(keys: Row): boolean {
    return !this.#cutoff || this.compiled.compareKeys(keys, this.#cutoff) < 0;
  }

  #candidates(chunk: Chunk): Chunk {
    if (!this.#cutoff) return chunk;
    const places = this.#places.reserve(chunk.count);
    let count = 0;
    this.compiled.evaluateKeys(chunk, (keys, place) => {
      if (this.#beatsCutoff(keys)) places[count++] = place;
    });
    return this.#picker.pick(chunk, places, count);
  }

  /** Adds one row when the budget is nearly used up. */
  #squeezeIn(row: Chunk, cost: number): void {
    const store = this.#store;
    const fits = (): boolean => {
      store.trim();
      return this.#free() >= 2 * cost;
    };
    if (!this.#isWanted(row)) return;
    if (store.count >= this.#wanted && !fits()) {
      const kept = this.#kept;
      if (kept > THRASHING.rows && this.#addedBytes < THRASHING.spareBytes * kept)
        throw new OverBudget();
      this.#prune(this.#wanted);
      if (!this.#isWanted(row)) return;
      // This row takes the last one's place.
      if (!fits() && this.#cutoff) this.#prune(this.#wanted - 1);
    }
    store.trim();
    store.add(row);
    this.#addedBytes += cost;
  }

  #isWanted(row: Chunk): boolean {
    let isWanted = true;
    this.compiled.evaluateKeys(row, (keys) => (isWanted = this.#beatsCutoff(keys)));
    return isWanted;
  }

  /** Keeps the first `count` rows of each partition. */
  #prune(count: number): void {
    const { sort, depth, evaluateKeys } = this.compiled;
    const store = this.#store;
    if (this.#free() < 0) store.trim();
    const account = this.budget.account();
    const best = withinLimit(withoutPauses(sort(store, account)), depth, 0, count);
    if (depth === 0 && count === this.#wanted) {
      evaluateKeys(store.chunk(best.subarray(-1), 1), (keys) => (this.#cutoff = keys));
    }
    store.keep(best.sort());
    this.#kept = store.count;
    this.#addedBytes = 0;
    account.close();
  }
}

/** At least what holding and sorting each of the chunk's rows costs. */
function rowCosts(chunk: Chunk, fields: readonly Field[]): (place: number) => number {
  const texts = fields.filter(({ type }) => type === 'text').map(({ id }) => chunk.column(id));
  const objects = fields.filter(({ type }) => type === 'decimal' || type === 'interval');
  const fixed = SORTING_BYTES_PER_ROW + CELL_BYTES * fields.length + OBJECT_BYTES * objects.length;
  return (place) => {
    let bytes = fixed;
    for (const { vector, rows } of texts) {
      bytes += vector.starts[rows[place] + 1] - vector.starts[rows[place]];
    }
    return bytes;
  };
}
