/** DISTINCT, ORDER BY, OFFSET and LIMIT in memory. */
import type { Sort } from '../../sql/relation.js';
import { KeyTable } from '../columns/key-table.js';
import type { Budget } from '../budget.js';
import type { Chunk, Sink, SinkMaker } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { compileSort, withinLimit, type CompiledSort } from './compiled-sort.js';
import { SORTING_BYTES_PER_ROW } from './merge-sort.js';
import { TopRows } from './top-rows.js';

export function sortSink(node: Sort): SinkMaker {
  const compiled = compileSort(node);
  return (budget) => sorting(compiled, holderFor(compiled, budget), budget);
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
      numbers = withinLimit(sorted, depth, node.offset, node.offset + node.limit);
      yield* store.chunks(numbers);
    },
    result: () => ({ count: numbers.length, chunks: () => store.chunks(numbers) }),
  };
}

function holderFor(compiled: CompiledSort, budget: Budget): Holder {
  const { distinct, limit } = compiled.node;
  if (distinct) return distinctRows(compiled, budget);
  return limit < Infinity ? new TopRows(compiled, budget) : allRows(compiled, budget);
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
