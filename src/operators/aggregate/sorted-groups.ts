/** Aggregates over rows that come sorted by their group, so that one group is held at a time. */
import { sameExpression, type Aggregate, type Typed } from '../../sql/bind/typed.js';
import type { Field } from '../../sql/relation.js';
import type { Row, Value } from '../../table/schema.js';
import { sameValue, setKey } from '../../table/values.js';
import { Budget, detached, valueBytes } from '../budget.js';
import { sameValues } from '../ordering.js';
import { compilerFor } from '../pass.js';
import { inputsOf } from './accumulator.js';
import { accumulatorFor } from './accumulators.js';
import { isOrdered, orderedFolds, type OrderedFold } from './ordered.js';
import { encodable } from './results.js';

/** What one pass works out for each group. */
export interface Stage {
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

/** The state of one group is no larger than a row, apart from the sets of DISTINCT. */
const UNCOUNTED = new Budget(Infinity);

/** Gives what starts the aggregate for a group. Sets are charged to `sets`. */
function foldMaker(aggregate: Aggregate, gathered?: Typed): (sets: Budget) => OrderedFold {
  if (isOrdered(aggregate)) return orderedFolds(aggregate);
  const isGathered = gathered !== undefined && sameExpression(gathered, aggregate.args[0]);
  return (sets) => {
    const accumulator = accumulatorFor(aggregate, UNCOUNTED);
    accumulator.resize(1);
    const isNew = !aggregate.distinct ? undefined : isGathered ? differsFromLast() : unseen(sets);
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
  readonly #keysOf: (row: Row) => Row;
  readonly #leftOf: ((row: Row) => Row) | undefined;
  readonly #inputsOf: ((row: Row) => Row)[];
  readonly #makers: ReturnType<typeof foldMaker>[];
  #group: { keys: Row; first: Row; folds: OrderedFold[]; sets: Budget } | undefined;

  constructor(
    { input, keys, aggregates, gathered, left }: Stage,
    private readonly budget: Budget,
  ) {
    const compile = compilerFor(input);
    this.#keysOf = compile(keys);
    this.#leftOf = left && compile([left]);
    this.#inputsOf = aggregates.map((aggregate) => compile(inputsOf(aggregate)));
    this.#makers = aggregates.map((aggregate) => foldMaker(aggregate, gathered));
  }

  /** Gives the group before this row, if the row begins another. */
  add(row: Row): EndedGroup | undefined {
    const keys = this.#keysOf(row);
    const ended = this.#group && !sameValues(this.#group.keys, keys) ? this.end() : undefined;
    if (!this.#group) {
      const sets = this.budget.account();
      const folds = this.#makers.map((start) => start(sets));
      this.#group = { keys, first: row.slice(), folds, sets };
    }
    const left = (this.#leftOf?.(row)[0] ?? 0) as number;
    this.#group.folds.forEach((fold, index) => {
      const inputs = this.#inputsOf[index](row);
      if (inputs[0] !== null) fold.add(inputs[0], inputs, left);
    });
    return ended;
  }

  end(): EndedGroup | undefined {
    if (!this.#group) return undefined;
    const { keys, first, folds, sets } = this.#group;
    this.#group = undefined;
    sets.close();
    return { keys, first, results: folds.map((fold) => fold.result()) };
  }

  /** The aggregates of a group with no rows. */
  emptyResults(): Row {
    return this.#makers.map((start) => start(this.budget).result());
  }
}
