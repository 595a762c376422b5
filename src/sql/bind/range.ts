/**
 * The range to which a simplified WHERE clause holds a column. It is secret, and chooses nothing but
 * which blocks of an index are wanted: `confines.ts` decides whether the index applies.
 */
import {
  compareDecimals,
  Decimal,
  decimalFromNumber,
  decimalOf,
} from '../../table/types/decimal.js';
import { intervalSpan, type Interval } from '../../table/types/interval.js';
import type { Value } from '../../table/schema.js';
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import { compareValues, timestampToParts } from '../../table/types/values.js';
import { MICROS_A_DAY } from '../../table/types/time.js';
import { storedType, type SqlType } from '../builtins/builtin.js';
import { findCast } from '../builtins/casts.js';
import { floorDecimal } from '../builtins/decimals.js';
import { mirrored } from '../builtins/logic.js';
import type { KeyRange } from '../compiled.js';
import { conjuncts, type Typed } from '../typed.js';

type Bound = NonNullable<KeyRange['low']>;

const EMPTY: KeyRange = { empty: true };
/** NULL sorts last, and no comparison is true of it. */
const BELOW_NULL: Bound = { value: null, inclusive: false };

export function rangeOf(condition: Typed, column: number): KeyRange | undefined {
  const ranges = conjuncts(condition).flatMap((conjunct) => rangeOfTest(conjunct, column) ?? []);
  return ranges.length === 0 ? undefined : intersection(ranges);
}

function intersection(ranges: KeyRange[]): KeyRange {
  if (ranges.some((range) => range.empty)) return EMPTY;
  const low = furthest(
    ranges.flatMap((range) => range.low ?? []),
    1,
    false,
  );
  const high = furthest(
    ranges.flatMap((range) => range.high ?? []),
    -1,
    false,
  );
  const order = low && high ? compareValues(low.value, high.value) : -1;
  if (order > 0 || (order === 0 && !(low?.inclusive && high?.inclusive))) return EMPTY;
  return { ...(low && { low }), ...(high && { high }) };
}

/** The highest bound, or for a `sign` of -1 the lowest. A tie goes to the one whose `inclusive` is as given. */
function furthest(bounds: Bound[], sign: number, inclusive: boolean): Bound | undefined {
  return bounds.reduce<Bound | undefined>((best, bound) => {
    const order = best ? sign * compareValues(bound.value, best.value) : 1;
    return order > 0 || (order === 0 && bound.inclusive === inclusive) ? bound : best;
  }, undefined);
}

/** The least range that holds them all. */
function hull(all: (KeyRange | undefined)[]): KeyRange | undefined {
  if (all.includes(undefined)) return undefined;
  const ranges = (all as KeyRange[]).filter((range) => !range.empty);
  if (ranges.length === 0) return EMPTY;
  const lows = ranges.flatMap((range) => range.low ?? []);
  const highs = ranges.flatMap((range) => range.high ?? []);
  return {
    low: lows.length === ranges.length ? furthest(lows, -1, true) : undefined,
    high: highs.length === ranges.length ? furthest(highs, 1, true) : undefined,
  };
}

function rangeOfTest(test: Typed, column: number): KeyRange | undefined {
  const isColumn = (part: Typed): boolean => part.kind === 'column' && part.index === column;
  if (test.kind === 'constant') return EMPTY;
  if (isColumn(test)) return compared(test, '=', true, column);
  if (test.kind === 'or') return hull(test.args.map((arg) => rangeOf(arg, column)));
  const [left, right] = test.args;
  if (test.kind === 'in') {
    return hull([...test.values.values()].map((value) => compared(left, '=', value, column)));
  }
  if (test.kind !== 'call') return undefined;
  const { name } = test.builtin;
  if (name === 'not' && isColumn(left)) return compared(left, '=', false, column);
  if (name === 'is null' && isColumn(uncast(left))) {
    const onlyNull = { value: null, inclusive: true };
    return { low: onlyNull, high: onlyNull };
  }
  if (!/^(=|[<>]=?)$/.test(name)) return undefined;
  if (right.kind === 'constant') return compared(left, name, right.value, column);
  return left.kind === 'constant' ? compared(right, mirrored(name), left.value, column) : undefined;
}

/** What an expression is a cast of, through the casts that keep the order. */
function uncast(side: Typed): Typed {
  if (side.kind !== 'call' || side.builtin.name !== 'cast') return side;
  return findCast(side.args[0].type, side.type, 'implicit') ? uncast(side.args[0]) : side;
}

function compared(
  side: Typed,
  operator: string,
  value: Value,
  column: number,
): KeyRange | undefined {
  const subject = uncast(side);
  if (subject.kind !== 'column' || subject.index !== column) return undefined;
  if (subject === side || storedType(side.type) !== 'double') {
    return bounded(subject.type, operator, value, subject.type === storedType(side.type));
  }
  const double = value as number;
  const isExact = subject.type === 'integer' && Math.abs(double) < 2 ** 53;
  if (isExact || !Number.isFinite(double) || operator === '<' || operator === '>') {
    return bounded(subject.type, operator, standingFor(double));
  }
  // Many integers or decimals round to this double, but all lie between its neighbours.
  const gap = Math.max(Math.abs(double) * Number.EPSILON, Number.MIN_VALUE);
  return intersection([
    operator === '<=' ? {} : bounded(subject.type, '>', standingFor(double - gap)),
    operator === '>=' ? {} : bounded(subject.type, '<', standingFor(double + gap)),
  ]);
}

/** A decimal that rounds to this double. */
function standingFor(double: number): Decimal {
  return Number.isInteger(double) ? decimalOf(BigInt(double), 0) : decimalFromNumber(double);
}

/** The range of `column operator value`, where the value may be of a wider type than the column. */
function bounded(
  type: SqlType,
  operator: string,
  value: Value,
  sameType = type === 'decimal',
): KeyRange {
  const nearest = sameType ? ([value, true] as const) : floorIn(type, value);
  if (!nearest) return operator.startsWith('>') ? { high: BELOW_NULL } : EMPTY;
  const [floor, exact] = nearest;
  if (operator === '=' && !exact) return EMPTY;
  const low = { value: floor, inclusive: exact && operator !== '>' };
  const high = { value: floor, inclusive: !exact || operator !== '<' };
  if (operator === '=') return { low, high };
  return operator.startsWith('<') ? { high } : { low, high: BELOW_NULL };
}

/** The greatest value of the type that is not above `value`, if there is one, and if it is equal. */
function floorIn(type: SqlType, value: Value): [Value, exact: boolean] | undefined {
  if (value instanceof Decimal) {
    const floor = floorDecimal(value);
    if (floor.units < MIN_INTEGER) return undefined;
    // Written so that NaN is above them all.
    if (!(floor.units <= MAX_INTEGER)) return [canonicalInteger(MAX_INTEGER), false];
    return [floor.units, compareDecimals(floor, value) === 0];
  }
  if (type === 'date') {
    const [days, micros] = timestampToParts(value as number | bigint);
    return [days, micros === 0];
  }
  const [days, micros] = intervalSpan(value as Interval);
  if (days < 0) return undefined;
  return days === 0 ? [micros, true] : [MICROS_A_DAY, days === 1 && micros === 0];
}
