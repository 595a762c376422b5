/** What the collector keeps for a query with no groups: all its rows, or the top ones. */
import type { Row } from '../../table/schema.js';
import type { Query } from '../bind/query.js';
import { canFail, columnsOf, narrowed } from '../bind/typed.js';
import type { Budget } from './budget.js';
import { batchEvaluator, rowMapper, type Batch, type Layout } from '../code/kernels.js';
import { RowStore } from './row-store.js';
import { Sorter } from './sorter.js';

/** Both methods throw row errors and `OverBudget`. */
export interface Holder {
  /** `before` rows were selected before this batch. */
  add(batch: Batch, before: number): void;
  finish(): { count: number; rows: Iterable<Row> };
}

/** Rows that are made as they are read, any number of times. */
export function lazyRows(
  count: number,
  rowAt: (index: number) => Row,
): ReturnType<Holder['finish']> {
  return {
    count,
    rows: {
      *[Symbol.iterator]() {
        for (let index = 0; index < count; index++) yield rowAt(index);
      },
    },
  };
}

export function plainHolder(
  { outputs, offset, limit }: Query,
  layout: Layout,
  budget: Budget,
): Holder {
  const store = new RowStore(layout, columnsOf(outputs), budget);
  const project = rowMapper(narrowed(outputs, store.columns));
  const evaluate = batchEvaluator(layout, outputs.filter(canFail));
  return {
    add(batch, before) {
      const count = Math.min(batch.count, offset + limit - before);
      const keep = (_: Row, place: number): void => {
        if (before + place >= offset) store.add(batch, place);
      };
      evaluate(batch, keep, count);
    },
    finish: () => lazyRows(store.count, (number) => project(store.read(number))),
  };
}

/** Under a LIMIT, the rows held may pass the number wanted by as many again, or by this many. */
const LEAST_SURPLUS = 256;

export function orderedHolder(query: Query, layout: Layout, budget: Budget): Holder {
  const { outputs, order, offset, limit } = query;
  const keys = order.map(({ value }) => value);
  const store = new RowStore(layout, columnsOf([...outputs, ...keys]), budget);
  const project = rowMapper(narrowed(outputs, store.columns));
  const keysOfRow = rowMapper(narrowed(keys, store.columns));
  const keysOf = (number: number): Row => keysOfRow(store.read(number));
  const sorter = new Sorter(order, keysOf, budget);
  const evaluate = batchEvaluator(layout, [...keys, ...outputs.filter(canFail)]);
  const wanted = offset + limit;
  /** The keys of the last row wanted, as of the latest pruning. Later rows must beat them. */
  let cutoff: Row | undefined;

  const prune = (count: number): void => {
    const best = sorter.sorted().slice(0, count);
    if (count === wanted) cutoff = keysOf(best[count - 1]);
    best.sort((a, b) => a - b);
    store.keep(best);
    sorter.keep(best);
  };
  const beaten = (values: Row): boolean =>
    cutoff !== undefined && sorter.compare(values, cutoff) >= 0;
  let current: Batch;
  const consider = (values: Row, place: number): void => {
    if (beaten(values)) return;
    if (store.count >= wanted) {
      const fits = (): boolean => budget.fits(store.cost(current, place) + Sorter.MOST_BYTES);
      if (store.count >= wanted + Math.max(wanted, LEAST_SURPLUS) || !fits()) {
        prune(wanted);
        if (beaten(values)) return;
        // This row takes the last one's place, so a budget for just the rows wanted is enough.
        if (!fits()) prune(wanted - 1);
      }
    }
    store.add(current, place);
    sorter.add(values);
  };
  return {
    add: (batch) => evaluate((current = batch), consider),
    finish() {
      const numbers = sorter.sorted().slice(offset, wanted);
      return lazyRows(numbers.length, (index) => project(store.read(numbers[index])));
    },
  };
}
