/** The aggregates that take their rows in order: `string_agg`, percentiles and `mode`. */
import type { Aggregate } from '../../sql/typed.js';
import { addIntervals, multiplyInterval, negateInterval } from '../../sql/builtins/intervals.js';
import { checkGrowth } from '../../sql/builtins/texts.js';
import { rowMapper } from '../../sql/code/row-code.js';
import { problem } from '../../sql/problems.js';
import { Interval } from '../../table/types/interval.js';
import type { Row, Value } from '../../table/schema.js';
import { compareValues, sameValue } from '../../table/types/values.js';
import { ARRAY_BYTES, detached, ELEMENT_BYTES, valueBytes, type Budget } from '../budget.js';
import { comparer, sameValues } from '../ordering.js';
import { extended, aggregateInputs, isOrderedSet, type Accumulator } from './accumulator.js';

export function isOrdered(aggregate: Aggregate): boolean {
  return aggregate.name === 'string_agg' || isOrderedSet(aggregate);
}

/** Takes one group's rows in the aggregate's order, and holds no more than its result. */
export interface OrderedFold {
  /** `value` is never NULL. A percentile must be told how many values are `left`, with this one. */
  add(value: Value, inputs: Row, left: number): void;
  result(): Value;
}

/** Fragments of text are joined this many at a time, since each costs more than its characters. */
const MOST_FRAGMENTS = 256;

function joining(distinct: boolean, budget: Budget): OrderedFold {
  let joined = '';
  let fragments: string[] = [];
  let length = 0;
  let last: Row | undefined;
  return {
    add(value, inputs) {
      if (distinct && last && sameValues(last, inputs, 2)) return;
      const fragment = `${(last && (inputs[1] as string | null)) ?? ''}${value as string}`;
      length += fragment.length;
      checkGrowth(length, last ? 0 : length);
      budget.charge(2 * fragment.length);
      if (distinct || !last) last = inputs.slice(0, 2);
      fragments.push(fragment);
      if (fragments.length < MOST_FRAGMENTS) return;
      joined += fragments.join('');
      fragments = [];
    },
    result: () => (last ? joined + fragments.join('') : null),
  };
}

/** Of the values that are most frequent, the first. */
function mode(): OrderedFold {
  let best: Value = null;
  let current: Value = null;
  let [bestCount, count] = [0, 0];
  return {
    add(value) {
      if (!sameValue(current, value)) [current, count] = [value, 0];
      if (++count > bestCount) [best, bestCount] = [current, count];
    },
    result: () => best,
  };
}

function between(low: Value, high: Value, share: number): Value {
  if (!(low instanceof Interval)) return (low as number) + share * (Number(high) - Number(low));
  const gap = addIntervals(high as Interval, negateInterval(low));
  return addIntervals(multiplyInterval(gap, share), low);
}

function percentile(isContinuous: boolean, fraction: number | null): OrderedFold {
  if (fraction === null) return { add: () => {}, result: () => null };
  if (!(fraction >= 0 && fraction <= 1)) {
    throw problem(`percentile value ${fraction} is not between 0 and 1`);
  }
  let seen = 0;
  /** Where the result lies among the values, from 0. It may be between two. */
  let position = 0;
  let low: Value = null;
  let high: Value = null;
  return {
    add(value, _, left) {
      if (seen === 0) {
        position = isContinuous
          ? fraction * (left - 1)
          : Math.max(0, Math.ceil(fraction * left) - 1);
      }
      if (seen === Math.floor(position)) low = value;
      if (seen === Math.ceil(position)) high = value;
      seen++;
    },
    result: () => (position % 1 === 0 ? low : between(low, high, position % 1)),
  };
}

/** Gives what starts a fold for each group. That throws if a percentile's fraction is bad. */
export function orderedFolds({ name, args, distinct }: Aggregate): (budget: Budget) => OrderedFold {
  if (name === 'string_agg') return (budget) => joining(distinct, budget);
  if (name === 'mode') return mode;
  const fraction = rowMapper([args[1]]);
  return () => percentile(name === 'percentile_cont', fraction([])[0] as number | null);
}

/** While a group is sorted: its rows' places, and the arrays that the sort works in. */
const SORTING_BYTES = 2 * ELEMENT_BYTES;
const NO_INPUTS: Row = [];

/** Holds the inputs of all groups, and sorts each group's when its result is asked for. */
export class Collected implements Accumulator {
  readonly groupBytes = 4;
  /** Each row's inputs, and then where the row before it in its group ends, or 0. */
  readonly #entries: Value[] = [];
  /** Where each group's last row ends, or 0. */
  #ends = new Int32Array(0);
  readonly #width: number;

  constructor(
    private readonly aggregate: Aggregate,
    private readonly startFold: (budget: Budget) => OrderedFold,
    private readonly budget: Budget,
  ) {
    this.#width = aggregateInputs(aggregate).length;
  }

  resize(groups: number): void {
    this.#ends = extended(this.#ends, groups);
  }

  add(group: number, value: Value, inputs?: Row): void {
    const width = this.#width;
    let bytes = (width + 1) * ELEMENT_BYTES + valueBytes(value);
    for (let index = 1; index < width; index++) bytes += valueBytes(inputs![index]);
    this.budget.charge(bytes);
    this.#entries.push(detached(value));
    for (let index = 1; index < width; index++) this.#entries.push(detached(inputs![index]));
    this.#ends[group] = this.#entries.push(this.#ends[group]);
  }

  result(group: number): Value {
    const [entries, width] = [this.#entries, this.#width];
    const starts: number[] = [];
    for (let end = this.#ends[group]; end > 0; end = entries[end - 1] as number) {
      starts.push(end - 1 - width);
    }
    starts.reverse();
    const bytes = starts.length * (SORTING_BYTES + (width > 1 ? ARRAY_BYTES + 8 * width : 0));
    const account = this.budget.account();
    account.charge(bytes);
    const fold = this.startFold(account);
    if (width === 1) {
      const values = starts.map((start) => entries[start]);
      this.#foldValues(values, fold);
    } else {
      const rows = starts.map((start) => entries.slice(start, start + width));
      this.#foldRows(rows, fold);
    }
    account.close();
    return fold.result();
  }

  #foldValues(values: Value[], fold: OrderedFold): void {
    const areNumbers = values.every((value) => typeof value === 'number');
    const sorted = areNumbers ? Float64Array.from(values).sort() : values.sort(compareValues);
    if (this.aggregate.order[0].descending) sorted.reverse();
    for (let at = 0; at < sorted.length; at++) fold.add(sorted[at], NO_INPUTS, sorted.length - at);
  }

  #foldRows(rows: Row[], fold: OrderedFold): void {
    const { order } = this.aggregate;
    if (order.length > 0) rows.sort(comparer(order, this.#width - order.length));
    rows.forEach((row, at) => fold.add(row[0], row, rows.length - at));
  }
}
