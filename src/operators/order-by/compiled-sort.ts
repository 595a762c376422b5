/** What the in-memory forms of a sort node share. */
import { fieldsOf, type Field, type Sort } from '../../sql/relation.js';
import { chunkEvaluator } from '../expressions/chunk-code.js';
import { comparer, type Comparer } from '../ordering.js';
import { heldFields, heldOrder, type SortedRows } from './held-order.js';
import { partitionedOrder } from './pass.js';

export interface CompiledSort {
  node: Sort;
  fields: Field[];
  sort: ReturnType<typeof heldOrder>;
  /** How many of the keys make the partition. */
  depth: number;
  evaluateKeys: ReturnType<typeof chunkEvaluator>;
  compareKeys: Comparer;
}

export function compileSort(node: Sort): CompiledSort {
  const { order, depth } = partitionedOrder(node);
  const values = order.map(({ value }) => value);
  return {
    node,
    fields: heldFields(fieldsOf(node.input), values),
    sort: heldOrder(order),
    depth,
    evaluateKeys: chunkEvaluator(node.limit < Infinity ? values : []),
    compareKeys: comparer(order),
  };
}

/** The rows from `start` to `end` of each partition. It overwrites the numbers. */
export function withinLimit(
  sorted: SortedRows,
  depth: number,
  start: number,
  end: number,
): Uint32Array {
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
