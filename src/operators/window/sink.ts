/** Windows in memory: the rows are held and sorted, and then swept once or twice for each call. */
import { fieldsOf, type Field, type Window } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import type { Budget } from '../budget.js';
import { PAUSE, RowList, type Chunk, type SinkMaker } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { chunkEvaluator } from '../expressions/chunk-code.js';
import { ascending } from '../slots/pass.js';
import { heldFields, heldOrder, type SortedRows } from '../order-by/held-order.js';
import { functionsOf, rangeKeyOf } from './functions.js';
import { advance, newPosition, type SweepPosition, type WindowFunction } from './sweep.js';

/** What begins between two neighbouring rows. */
const Border = { none: 0, peers: 1, partition: 2 };

/** The rows held, in the window's order. `borders[i]` lies before the row `numbers[i]`. */
interface Ordered {
  store: ColumnStore;
  numbers: Uint32Array;
  borders: Uint8Array;
}

interface CompiledCall extends WindowFunction {
  field: Field;
  /** Gives the arguments, and then the value that RANGE measures from, if it does. */
  evaluate: ReturnType<typeof chunkEvaluator>;
}

export function windowSink(node: Window): SinkMaker {
  const keys = [...node.partition.map(ascending), ...node.order];
  const sort = heldOrder(keys);
  const calls = functionsOf(node).map((each, index): CompiledCall => {
    const evaluate = chunkEvaluator([...each.args, ...rangeKeyOf(node)]);
    return { ...each, field: node.calls[index], evaluate };
  });
  const read = [...keys.map(({ value }) => value), ...calls.flatMap(({ args }) => args)];
  const fields = heldFields(fieldsOf(node.input), read);
  return (budget) => {
    const store = new ColumnStore(fields, budget);
    let chunks: () => Iterable<Chunk>;
    return {
      add: (chunk) => store.add(chunk),
      *finish() {
        store.trim();
        const account = budget.account();
        const sorted = yield* sort(store, account);
        const borders = bordersOf(sorted, node.partition.length, keys.length);
        const { numbers } = sorted;
        account.close();
        budget.charge(numbers.byteLength + borders.byteLength);
        const results: ColumnStore[] = [];
        for (const call of calls) {
          results.push(yield* resultsOf(call, { store, numbers, borders }, budget));
        }
        chunks = () => joined(store, numbers, results, calls);
        yield* chunks();
      },
      result: () => ({ count: store.count, chunks }),
    };
  };
}

function bordersOf(sorted: SortedRows, partitionKeys: number, allKeys: number): Uint8Array {
  const { numbers } = sorted;
  const borders = new Uint8Array(numbers.length + 1).fill(Border.partition);
  for (let at = 1; at < numbers.length; at++) {
    const shared = sorted.sharedKeys(numbers[at - 1], numbers[at]);
    if (shared >= partitionKeys) borders[at] = shared < allKeys ? Border.peers : Border.none;
  }
  return borders;
}

/** One call's results, in the order of its last sweep. */
function* resultsOf(
  call: CompiledCall,
  rows: Ordered,
  budget: Budget,
): Generator<Chunk, ColumnStore> {
  const { count } = rows.store;
  const results = new ColumnStore([call.field], budget);
  results.reserve(count);
  const account = budget.account();
  const carriedFields = call.carried.map((type, id) => ({ id, type }));
  const carried = call.backward ? new ColumnStore(carriedFields, account) : results;
  carried.reserve(count);
  const forward = call.forward(account);
  yield* sweep(call, rows, (position, args) => carried.addRow(forward(position, args)));
  const backward = call.backward?.(account);
  if (backward) {
    const result: Row = [null];
    reverse(rows);
    yield* sweep(call, rows, (position, args) => {
      result[0] = backward(position, args, carried.row(count - 1 - results.count));
      results.addRow(result);
    });
    reverse(rows);
  }
  account.close();
  return results;
}

function reverse({ numbers, borders }: Ordered): void {
  numbers.reverse();
  borders.reverse();
}

function* sweep(
  { evaluate, args: { length: width } }: CompiledCall,
  { store, numbers, borders }: Ordered,
  step: (position: SweepPosition, args: Row) => void,
): Generator<Chunk> {
  const position = newPosition();
  let at = 0;
  const visit = (values: Row): void => {
    const border = borders[at++];
    advance(position, border === Border.partition, border === Border.peers);
    if (values.length > width) position.orderValue = values[width];
    step(position, values.length > width ? values.slice(0, width) : values);
  };
  for (const chunk of store.chunks(numbers)) {
    evaluate(chunk, visit);
    yield PAUSE;
  }
}

function* joined(
  store: ColumnStore,
  numbers: Uint32Array,
  results: readonly ColumnStore[],
  calls: readonly CompiledCall[],
): Generator<Chunk> {
  const [forwardList, backwardList] = [new RowList(), new RowList()];
  let done = 0;
  for (const chunk of store.chunks(numbers)) {
    const [forward, backward] = [forwardList, backwardList].map((list) =>
      list.reserve(chunk.count),
    );
    for (let at = 0; at < chunk.count; at++, done++) {
      forward[at] = done;
      backward[at] = store.count - 1 - done;
    }
    const parts = results.map(({ source }, index) => ({
      source,
      rows: calls[index].backward ? backward : forward,
    }));
    yield chunk.with(...parts);
  }
}
