/** What the collector keeps for a query with groups: each group's keys and aggregates. */
import type { Row } from '../../table/schema.js';
import { fullOrder, type Grouping, type Query } from '../bind/query.js';
import { canFail } from '../bind/typed.js';
import { accumulatorFor, resultOf } from './accumulators.js';
import { SLOT_BYTES, type Budget } from './budget.js';
import { lazyRows, type Holder } from './holders.js';
import { batchAggregator, isPacked, rowMapper, rowTest, type Layout } from '../code/kernels.js';
import { KeySet } from './key-set.js';
import { sameValues } from './ordering.js';
import { unpackText } from './packed-text.js';
import { Sorter } from './sorter.js';

export function groupHolder(
  query: Query,
  grouping: Grouping,
  layout: Layout,
  budget: Budget,
): Holder {
  const { keys, aggregates } = grouping;
  const groups = new KeySet(keys.length, budget);
  const accumulators = aggregates.map((aggregate) => accumulatorFor(aggregate, budget));
  // The slot is for the group's place in the result.
  const groupBytes = accumulators.reduce((sum, each) => sum + each.groupBytes, SLOT_BYTES);

  const groupOf = (values: Row): number => {
    const { size } = groups;
    const group = groups.add(values);
    if (group === size) {
      budget.charge(groupBytes);
      for (const accumulator of accumulators) accumulator.open();
    }
    return group;
  };
  const aggregate = batchAggregator(layout, grouping, groupOf, accumulators);
  // With no keys there is one group, even of no rows.
  const openLoneGroup = (): unknown => keys.length === 0 && groupOf([]);
  const rowOf = (group: number): Row => {
    const row = groups.key(group);
    for (let index = 0; index < keys.length; index++) {
      if (isPacked(keys[index])) row[index] = unpackText(row[index]);
    }
    accumulators.forEach((each, index) => row.push(resultOf(aggregates[index], each, group)));
    return row;
  };
  return {
    add(batch) {
      openLoneGroup();
      aggregate(batch);
    },
    finish() {
      openLoneGroup();
      return groupResult(query, rowTest(grouping.having), groups.size, rowOf, budget);
    },
  };
}

/** HAVING, ORDER BY, DISTINCT, OFFSET and LIMIT, on the numbers of the groups. */
function groupResult(
  query: Query,
  having: (row: Row) => boolean,
  count: number,
  rowOf: (group: number) => Row,
  budget: Budget,
): ReturnType<Holder['finish']> {
  const { outputs, offset, limit } = query;
  const order = fullOrder(query);
  const project = rowMapper(outputs);
  const keysOf = rowMapper([...order.map(({ value }) => value), ...outputs.filter(canFail)]);
  let kept: number[] = [];
  const sorter = new Sorter(order, (index) => keysOf(rowOf(kept[index])), budget);
  const wanted = query.distinct ? Infinity : offset + limit;
  for (let group = 0; group < count; group++) {
    const row = rowOf(group);
    if (!having(row)) continue;
    const values = keysOf(row);
    kept.push(group);
    if (order.length === 0) continue;
    sorter.add(values);
    if (kept.length > 2 * wanted + 64) {
      const best = sorter
        .sorted()
        .slice(0, wanted)
        .sort((a, b) => a - b);
      sorter.keep(best);
      kept = best.map((index) => kept[index]);
    }
  }
  if (order.length > 0) kept = sorter.sorted().map((index) => kept[index]);
  if (query.distinct) {
    let previous: Row | undefined;
    kept = kept.filter((group) => {
      const [last, row] = [previous, project(rowOf(group))];
      previous = row;
      return last === undefined || !sameValues(last, row);
    });
  }
  kept = kept.slice(offset, offset + limit);
  return lazyRows(kept.length, (index) => project(rowOf(kept[index])));
}
