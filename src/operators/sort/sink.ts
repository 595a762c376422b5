/** DISTINCT, ORDER BY, OFFSET and LIMIT in memory. */
import { fieldsOf, type Field, type Sort } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import { KeyTable } from '../aggregate/key-table.js';
import type { Budget } from '../budget.js';
import { Picker, RowList, type Chunk, type Sink, type SinkMaker } from '../chunk.js';
import { ColumnStore } from '../column-store.js';
import { chunkEvaluator } from '../kernels.js';
import { comparer, type Comparer } from '../ordering.js';
import { heldFields, heldOrder, withoutPauses, type SortedRows } from './held-order.js';
import { SORTING_BYTES_PER_ROW } from './merge-sort.js';
import { partitionedOrder } from './pass.js';

interface CompiledSort {
  node: Sort;
  fields: Field[];
  sort: ReturnType<typeof heldOrder>;
  /** How many of the keys make the partition. */
  depth: number;
  evaluateKeys: ReturnType<typeof chunkEvaluator>;
  compareKeys: Comparer;
}

export function sortSink(node: Sort): SinkMaker {
  const { order, depth } = partitionedOrder(node);
  const values = order.map(({ value }) => value);
  const compiled: CompiledSort = {
    node,
    fields: heldFields(fieldsOf(node.input), values),
    sort: heldOrder(order),
    depth,
    evaluateKeys: chunkEvaluator(node.limit < Infinity ? values : []),
    compareKeys: comparer(order),
  };
  return (budget) => {
    const holder = node.distinct ? distinctRows : node.limit < Infinity ? topRows : allRows;
    return sorting(compiled, holder(compiled, budget), budget);
  };
}

/** Keeps at least the rows that the result needs, in the order in which they came. */
interface Holder {
  add(chunk: Chunk): void;
  end(): ColumnStore;
}

function sorting({ node, sort, depth }: CompiledSort, holder: Holder, budget: Budget): Sink {
  let store: ColumnStore;
  let numbers: Uint32Array;
  return {
    add: (chunk) => holder.add(chunk),
    *finish() {
      store = holder.end();
      if (!budget.fits(2 * store.bytes + store.count * SORTING_BYTES_PER_ROW)) store.trim();
      const sorted = yield* sort(store, budget);
      numbers = limited(sorted, depth, node.offset, node.offset + node.limit);
      yield* store.chunks(numbers);
    },
    result: () => ({ count: numbers.length, chunks: () => store.chunks(numbers) }),
  };
}

/** The rows from `start` to `end` of each partition. It overwrites the numbers. */
function limited(sorted: SortedRows, depth: number, start: number, end: number): Uint32Array {
  const { numbers } = sorted;
  if (depth === 0) return numbers.subarray(start, end);
  let kept = 0;
  let previous = numbers[0];
  let index = 0;
  for (const number of numbers) {
    if (sorted.sharedKeys(previous, number) < depth) index = 0;
    if (index >= start && index < end) numbers[kept++] = number;
    previous = number;
    index++;
  }
  return numbers.subarray(0, kept);
}

function allRows({ fields }: CompiledSort, budget: Budget): Holder {
  const store = new ColumnStore(fields, budget);
  return { add: (chunk) => store.add(chunk), end: () => store };
}

function distinctRows({ fields }: CompiledSort, budget: Budget): Holder {
  const table = new KeyTable(fields, budget);
  return {
    add: (chunk) =>
      void table.add(
        fields.map(({ id }) => chunk.column(id)),
        chunk.count,
      ),
    end() {
      table.seal();
      return table.keys;
    },
  };
}

function topRows(compiled: CompiledSort, budget: Budget): Holder {
  return new TopRows(compiled, budget);
}

/** The rows held may pass the number needed by as many again, or by this many. */
const LEAST_SURPLUS = 256;
/** The most that a column takes for a row, apart from text and objects. */
const CELL_BYTES = 10;
const OBJECT_BYTES = 104;

/** Under a LIMIT, sorts now and then and drops the rows that are past it. It needs room for no others. */
class TopRows implements Holder {
  readonly #store: ColumnStore;
  readonly #wanted: number;
  readonly #places = new RowList();
  readonly #picker = new Picker();
  /** How many rows the latest pruning left. */
  #kept = 0;
  /** The keys of the last row wanted, as of then. Later rows must beat them. */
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
      let room = this.#free() / 2;
      let end = start;
      const last = Math.min(candidates.count, start + most - store.count);
      for (; end < last && costOf(end) <= room; end++) room -= costOf(end);
      if (end > start) store.add(candidates.slice(start, end));
      else this.#squeezeIn(candidates.slice(start, ++end), costOf(start));
      start = end;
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
    if (store.count >= this.#wanted && store.count > this.#kept) this.#prune(this.#wanted);
    let isWanted = true;
    this.compiled.evaluateKeys(row, (keys) => (isWanted = this.#beatsCutoff(keys)));
    if (!isWanted) return;
    if (this.#free() < 2 * cost) store.trim();
    // This row takes the last one's place.
    if (this.#cutoff && this.#free() < 2 * cost) {
      this.#prune(this.#wanted - 1);
      store.trim();
    }
    store.add(row);
  }

  /** Keeps the first `count` rows of each partition. */
  #prune(count: number): void {
    const { sort, depth, evaluateKeys } = this.compiled;
    const store = this.#store;
    const account = this.budget.account();
    const best = limited(withoutPauses(sort(store, account)), depth, 0, count);
    if (depth === 0 && count === this.#wanted) {
      evaluateKeys(store.chunk(best.subarray(-1), 1), (keys) => (this.#cutoff = keys));
    }
    store.keep(best.sort());
    this.#kept = store.count;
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
