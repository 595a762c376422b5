/** Aggregates in a form that can be merged, so that a window's frame can be put together from parts. */
import type { Aggregate, AggregateName, PairAggregateName } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { addDecimals, multiplyDecimals, wholeDecimal } from '../../sql/builtins/decimals.js';
import { addDoubles } from '../../sql/builtins/doubles.js';
import type { Integer } from '../../sql/builtins/integers.js';
import { addIntervals, divideInterval } from '../../sql/builtins/intervals.js';
import { checkGrowth } from '../../sql/builtins/texts.js';
import { Decimal } from '../../table/types/decimal.js';
import type { Interval } from '../../table/types/interval.js';
import type { ColumnType, Row, Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { mergeMoments, momentsOf, pairResult, takesPairs, type Moments } from './pairs.js';
import {
  addSquares,
  decimalAverage,
  doubleVariance,
  exactVariance,
  integerTotal,
  isVariance,
} from './results.js';

/**
 * A state stands for one row or more. It is a row of `types` whose first value is never NULL, so it
 * can travel through a sort. States are never changed once made.
 */
export interface Summary<State extends Row = Row> {
  types: ColumnType[];
  /** The result for no rows. */
  empty: Value;
  /** The state for one row's arguments, or undefined if the row is passed over. */
  of(args: Row): State | undefined;
  merge(earlier: State, later: State): State;
  result(state: State): Value;
}

/** A summary of the first argument, which passes over NULLs. */
function ofValues<Argument, State extends Row>(
  types: ColumnType[],
  of: (value: Argument, args: Row) => State | undefined,
  merge: (earlier: State, later: State) => State,
  result: (state: State) => Value,
): Summary<State> {
  const stateOf = (args: Row): State | undefined =>
    args[0] === null ? undefined : of(args[0] as Argument, args);
  return { types, empty: null, of: stateOf, merge, result };
}

const COUNT: Summary<[number]> = {
  types: ['integer'],
  empty: 0,
  of: (args) => (args[0] === null ? undefined : [1]),
  merge: (a, b) => [a[0] + b[0]],
  result: (state) => state[0],
};

function extreme(type: ColumnType, sign: number): Summary {
  return ofValues<Value, [Value]>(
    [type],
    (value) => [value],
    (a, b) => (sign * compareValues(a[0], b[0]) > 0 ? a : b),
    (state) => state[0],
  );
}

/** A count and a sum. */
function summing<Argument, Sum extends Value>(
  type: ColumnType,
  convert: (value: Argument) => Sum,
  add: (a: Sum, b: Sum) => Sum,
  result: (sum: Sum, count: number) => Value,
): Summary {
  return ofValues<Argument, [number, Sum]>(
    ['integer', type],
    (value) => [1, convert(value)],
    (a, b) => [a[0] + b[0], add(a[1], b[1])],
    (state) => result(state[1], state[0]),
  );
}

const same = <T>(value: T): T => value;
const asDecimal = (value: Decimal | Integer): Decimal =>
  value instanceof Decimal ? value : wholeDecimal(value);

function sum(type: ColumnType, average: boolean): Summary {
  if (type === 'interval') {
    return summing<Interval, Interval>(type, same, addIntervals, average ? divideInterval : same);
  }
  if (type === 'double') {
    const mean = (total: number, count: number): number => (total + 0) / count;
    return summing<number, number>(type, same, addDoubles, average ? mean : same);
  }
  // Integers are added as decimals, so that only a whole frame's sum has to fit 64 bits.
  const total = type === 'integer' ? ({ units }: Decimal): Value => integerTotal(units) : same;
  return summing('decimal', asDecimal, addDecimals, average ? decimalAverage : total);
}

/** A count, a mean and the squared distances from it, merged as Chan, Golub and LeVeque do. */
function varianceOfDoubles(name: AggregateName): Summary {
  return ofValues<number, [number, number, number]>(
    ['integer', 'double', 'double'],
    (value) => [1, value, Number.isFinite(value) ? 0 : NaN],
    (a, b) => {
      const count = a[0] + b[0];
      const gap = b[1] - a[1];
      const between = (gap * gap * a[0] * b[0]) / count;
      return [count, a[1] + (gap * b[0]) / count, addSquares(a[2] + b[2], between)];
    },
    ([count, , squares]) => doubleVariance(name, count, squares),
  );
}

function varianceOfDecimals(name: AggregateName): Summary {
  return ofValues<Decimal | Integer, [number, Decimal, Decimal]>(
    ['integer', 'decimal', 'decimal'],
    (value) => [1, asDecimal(value), multiplyDecimals(asDecimal(value), asDecimal(value))],
    (a, b) => [a[0] + b[0], addDecimals(a[1], b[1]), addDecimals(a[2], b[2])],
    (state) => exactVariance(name, ...state),
  );
}

function pairs(name: PairAggregateName): Summary {
  const summary = ofValues<number, Moments>(
    ['integer', ...new Array<ColumnType>(7).fill('double')],
    (y, args) => (args[1] === null ? undefined : momentsOf(y, args[1] as number)),
    mergeMoments,
    (moments) => pairResult(name, moments),
  );
  return { ...summary, empty: name === 'regr_count' ? 0 : null };
}

/** The text so far, and the delimiter that goes before it if anything comes earlier. */
const JOINED = ofValues<string, [string, string]>(
  ['text', 'text'],
  (text, args) => [text, (args[1] as string | null) ?? ''],
  (a, b) => {
    checkGrowth(a[0].length + b[1].length + b[0].length, 0);
    return [a[0] + b[1] + b[0], a[1]];
  },
  (state) => state[0],
);

/** For any aggregate but those that take WITHIN GROUP. */
export function summaryOf({ name, args }: Aggregate): Summary {
  const type = storedType(args[0].type);
  if (name === 'count') return COUNT;
  if (name === 'min' || name === 'max') return extreme(type, name === 'min' ? -1 : 1);
  if (name === 'string_agg') return JOINED;
  if (takesPairs(name)) return pairs(name);
  if (!isVariance(name)) return sum(type, name === 'avg');
  return type === 'double' ? varianceOfDoubles(name) : varianceOfDecimals(name);
}
