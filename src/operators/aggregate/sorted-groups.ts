/** Aggregates over rows that come sorted by their group, so that one group is held at a time. */
import { sameExpression, type Aggregate, type Typed } from '../../sql/typed.js';
import type { Field } from '../../sql/relation.js';
import { MAX_ROW_BYTES, type Row, type Value } from '../../table/schema.js';
import { sameValue, setKey } from '../../table/types/values.js';
import { Budget, detached, valueBytes } from '../budget.js';
import { sameValues } from '../ordering.js';
import { compileLists } from '../slots/pass.js';
import { aggregateInputs } from './accumulator.js';
import { accumulatorFor } from './accumulators.js';
import { isOrdered, orderedFolds, type OrderedFold } from './ordered.js';
import { encodable } from './results.js';

/** What one pass works out for each group. */
export interface GroupWork {
  input: Field[];
  keys: Typed[];
  aggregates: Aggregate[];
  /** Within a group, equal values of this come together, so DISTINCT needs no set for it. */
  gathered?: Typed;
  /** For percentiles: the input's column that says how many values are left in the group. */
  left?: Typed;
}

export interface EndedGroup {
  keys: Row;
  first: Row;
  results: Row;
}

/** An entry of a Set, just after its table has doubled. */
const SET_ENTRY_BYTES = 48;

/** What one group is charged to. */
interface Accounts {
  /** For what grows with the group: the sets of DISTINCT, and the text of `string_agg`. */
  growing: Budget;
  /** For all else, which makes one row. As for any row in flight, the budget need not hold it. */
  row: Budget;
}

/** Gives what starts the aggregate for a group. */
function foldMaker(aggregate: Aggregate, gathered?: Typed): (accounts: Accounts) => OrderedFold {
  if (isOrdered(aggregate)) {
    const start = orderedFolds(aggregate);
    return ({ growing }) => start(growing);
  }
  const isGathered = gathered !== undefined && sameExpression(gathered, aggregate.args[0]);
  return ({ growing, row }) => {
    const accumulator = accumulatorFor(aggregate, row);
    accumulator.resize(1);
    const isNew = !aggregate.distinct
      ? undefined
      : isGathered
        ? differsFromLast()
        : unseen(growing);
    return {
      add(value, inputs) {
        if (!isNew || isNew(value)) accumulator.add(0, value, inputs);
      },
      result: () => encodable(aggregate, accumulator.result(0)),
    };
  };
}

function differsFromLast(): (value: Value) => boolean {
  let last: Value = null;
  return (value) => {
    const isNew = !sameValue(last, value);
    last = value;
    return isNew;
  };
}

function unseen(budget: Budget): (value: Value) => boolean {
  const seen = new Set<Value>();
  return (value) => {
    const key = setKey(value);
    if (seen.has(key)) return false;
    budget.charge(SET_ENTRY_BYTES + valueBytes(key));
    seen.add(detached(key));
    return true;
  };
}

export class SortedGroups {
  /** Gives a row's keys, how many values are left, and then each aggregate's inputs. */
  readonly #evaluate: (row: Row) => Row[];
  readonly #makers: ReturnType<typeof foldMaker>[];
  #group: { keys: Row; first: Row; folds: OrderedFold[]; accounts: Accounts } | undefined;

  constructor(
    { input, keys, aggregates, gathered, left }: GroupWork,
    private readonly budget: Budget,
  ) {
    this.#evaluate = compileLists(input, [
      keys,
      left ? [left] : [],
      ...aggregates.map(aggregateInputs),
    ]);
    this.#makers = aggregates.map((aggregate) => foldMaker(aggregate, gathered));
  }

  /** Gives the group before this row, if the row begins another. */
  add(row: Row): EndedGroup | undefined {
    const lists = this.#evaluate(row);
    const keys = lists[0];
    const ended = this.#group && !sameValues(this.#group.keys, keys) ? this.end() : undefined;
    if (!this.#group) {
      const accounts = this.#accounts();
      const folds = this.#makers.map((start) => start(accounts));
      this.#group = { keys, first: row.slice(), folds, accounts };
    }
    const left = (lists[1][0] ?? 0) as number;
    this.#group.folds.forEach((fold, index) => {
      const inputs = lists[2 + index];
      if (inputs[0] !== null) fold.add(inputs[0], inputs, left);
    });
    return ended;
  }

  end(): EndedGroup | undefined {
    if (!this.#group) return undefined;
    const { keys, first, folds, accounts } = this.#group;
    this.#group = undefined;
    accounts.growing.close();
    return { keys, first, results: folds.map((fold) => fold.result()) };
  }

  /** The aggregates of a group with no rows. */
  emptyResults(): Row {
    return this.#makers.map((start) => start(this.#accounts()).result());
  }

  #accounts(): Accounts {
    // A character may take two bytes here.
    return { growing: this.budget.account(), row: new Budget(2 * MAX_ROW_BYTES) };
  }
}
