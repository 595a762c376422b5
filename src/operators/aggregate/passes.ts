/**
 * Grouping over sorted rows. One pass does for all aggregates but those that need their rows in an
 * order of their own. Each such order has a pass before it, which leaves its results on the last row
 * of each group. A percentile must know from the start how many values there are, so one more pass
 * first counts them off from the other end.
 */
import { column, columnsOf, type Aggregate, type Typed } from '../../sql/typed.js';
import {
  fieldsOf,
  type Aggregation,
  type Computed,
  type Field,
  type SortKey,
} from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import { sameValues } from '../ordering.js';
import { ascending, privateFields, reversed, type Pass } from '../slots/pass.js';
import { mapperOver } from '../slots/row-form.js';
import { needsSet } from './feeders.js';
import { SortedGroups, type EndedGroup, type GroupWork } from './sorted-groups.js';

export interface AggregatePasses {
  /**
   * The last gives the columns that the keys are made from, and then the aggregates. The keys are
   * left out, since an expression can make them wider than any input row.
   */
  passes: Pass[];
  /** The node's own fields, from what the last pass gives. */
  outputs: Computed[];
}

const columnOf = ({ type, id }: Field): Typed => column(type, id);

export function aggregatePasses(node: Aggregation): AggregatePasses {
  const keys = node.keys.map(({ value }) => value);
  const orders = byOrder(node.aggregates);
  const gathered = node.aggregates.find(({ value }) => needsSet(value))?.value.args[0];
  const newField = privateFields([...fieldsOf(node.input), ...fieldsOf(node)]);
  const passes: Pass[] = [];
  const carried = new Set<Field>();
  let input = fieldsOf(node.input);
  /** How the last pass has each group sorted. */
  let last: InnerOrder = { order: gathered ? [ascending(gathered)] : [] };
  for (const alike of orders) {
    const aggregates = alike.map(({ value }) => value);
    let inner: InnerOrder = { order: orderOf(aggregates[0]) };
    const percentile = aggregates.find(({ name }) => name.startsWith('percentile'));
    if (percentile) {
      const left = newField('integer');
      passes.push(countingPass(input, keys, orderOf(percentile)[0], left));
      input = [...input, left];
      inner = { order: [reversed(ascending(columnOf(left)))], left: columnOf(left) };
    }
    if (!gathered && alike === orders.at(-1)) last = inner;
    else {
      passes.push(carryingPass({ input, keys, aggregates, ...inner }, alike));
      input = [...input, ...alike];
      for (const field of alike) carried.add(field);
    }
  }
  const aggregates = node.aggregates.map((each) => (carried.has(each) ? pickUp(each) : each.value));
  const work = { input, keys, aggregates, ...last, ...(gathered && { gathered }) };
  const { pass, outputs } = groupingPass(node, work);
  return { passes: [...passes, pass], outputs };
}

interface InnerOrder {
  order: SortKey[];
  left?: Typed;
}

function orderOf({ args, order }: Aggregate): SortKey[] {
  const values = args.slice(args.length - order.length);
  return order.map(({ descending, nullsFirst }, at) => ({
    value: values[at],
    descending,
    nullsFirst,
  }));
}

/** The aggregates that have an order. Those written with the same bare columns share a list. */
function byOrder(aggregates: readonly Computed<Aggregate>[]): Computed<Aggregate>[][] {
  const lists = new Map<string | number, Computed<Aggregate>[]>();
  for (const aggregate of aggregates) {
    const { name, order } = aggregate.value;
    if (order.length === 0) continue;
    const isBare = order.every((key) => key.column !== undefined);
    // Counting values off loses the place of the rows that have none, which `string_agg` needs.
    const label = isBare ? JSON.stringify([name === 'string_agg', order]) : aggregate.id;
    if (!lists.has(label)) lists.set(label, []);
    lists.get(label)!.push(aggregate);
  }
  return [...lists.values()];
}

/** Finds the result that an earlier pass left on one of the group's rows. */
function pickUp(field: Computed<Aggregate>): Aggregate {
  return { ...field.value, name: 'max', distinct: false, order: [], args: [columnOf(field)] };
}

/** Numbers each group's values from the last to the first. A row with no value gets NULL. */
function countingPass(input: Field[], keys: Typed[], key: SortKey, left: Field): Pass {
  return {
    input,
    order: [...keys.map(ascending), reversed(key)],
    output: [...input, left],
    endSlots: 0,
    start() {
      const valuesOf = mapperOver(input, [...keys, key.value]);
      let previous: Row | undefined;
      let count = 0;
      return {
        add(row) {
          const values = valuesOf(row);
          if (previous && !sameValues(previous, values, keys.length)) count = 0;
          previous = values;
          return [...row, values[keys.length] === null ? null : ++count];
        },
        end: () => [],
      };
    },
  };
}

/** Hands each row on one slot late, when it is known whether the row was its group's last. */
function carryingPass(work: GroupWork & InnerOrder, results: readonly Field[]): Pass {
  return {
    input: work.input,
    order: [...work.keys.map(ascending), ...work.order],
    output: [...work.input, ...results],
    endSlots: 1,
    start(budget) {
      const groups = new SortedGroups(work, budget);
      const noResults = results.map(() => null);
      let waiting: Row | undefined;
      const release = (ended?: EndedGroup): Row | undefined =>
        waiting?.concat(ended?.results ?? noResults);
      return {
        add(row) {
          const released = release(groups.add(row));
          waiting = row.slice();
          return released;
        },
        end: () => (waiting ? [release(groups.end())!] : []),
      };
    },
  };
}

function groupingPass(
  node: Aggregation,
  work: GroupWork & InnerOrder,
): { pass: Pass; outputs: Computed[] } {
  const { certainGroups } = node;
  // A group of no rows has no columns to make its keys from.
  const givesKeys = certainGroups.length > 0;
  const sourceIds = new Set(columnsOf(work.keys));
  const places = work.input.flatMap(({ id }, place) => (sourceIds.has(id) ? [place] : []));
  const rowOf = ({ keys, first, results }: EndedGroup): Row =>
    (givesKeys ? keys : places.map((place) => first[place])).concat(results);
  const asItIs = ({ id, type }: Field): Computed => ({ id, type, value: column(type, id) });
  const pass: Pass = {
    input: work.input,
    order: [...work.keys.map(ascending), ...work.order],
    output: [...(givesKeys ? node.keys : places.map((at) => work.input[at])), ...node.aggregates],
    endSlots: node.keys.length === 0 ? 1 : 1 + certainGroups.length,
    start(budget) {
      const groups = new SortedGroups(work, budget);
      let missing = certainGroups;
      const give = (ended: EndedGroup | undefined): Row | undefined => {
        if (!ended) return undefined;
        if (missing.length > 0) missing = missing.filter((keys) => !sameValues(keys, ended.keys));
        return rowOf(ended);
      };
      return {
        add: (row) => give(groups.add(row)),
        end() {
          const last = give(groups.end());
          const empty = missing.map((keys) => keys.concat(groups.emptyResults()));
          return last ? [last, ...empty] : empty;
        },
      };
    },
  };
  const keys = givesKeys ? node.keys.map(asItIs) : node.keys;
  return { pass, outputs: [...keys, ...node.aggregates.map(asItIs)] };
}
