/** Functions of ranges: which bucket of a histogram a number is in, and whether two periods overlap. */
import { compareDecimals, unitsAt, type Decimal } from '../../table/types/decimal.js';
import { compareValues } from '../../table/types/values.js';
import { problem } from '../problems.js';
import { builtin, type Builtin } from './builtin.js';
import { roughly } from './decimals.js';
import { addIntegers, checkedInteger, type Integer } from './integers.js';

/** `inside` gives the bucket, from 0, of a value between the bounds. They may be in either order. */
function bucketer<T>(
  compare: (a: T, b: T) => number,
  rough: (value: T) => number,
  inside: (value: T, first: T, last: T, count: Integer) => Integer,
): (value: T, first: T, last: T, count: Integer) => Integer {
  return (value, first, last, count) => {
    if (count <= 0) throw problem('width_bucket needs at least one bucket');
    const direction = Math.sign(compare(last, first));
    if (direction === 0 || !Number.isFinite(rough(first)) || !Number.isFinite(rough(last))) {
      throw problem('the bounds of width_bucket must be finite, and must differ');
    }
    if (direction * compare(value, first) < 0) return 0;
    return addIntegers(
      direction * compare(value, last) >= 0 ? count : inside(value, first, last, count),
      1,
    );
  };
}

const doubleBucket = bucketer<number>(compareValues, Number, (value, first, last, count) => {
  // Halving keeps the differences finite.
  const scale = Number.isFinite(last - first) ? 1 : 0.5;
  const share = (value * scale - first * scale) / (last * scale - first * scale);
  return checkedInteger(Math.min(Math.floor(Number(count) * share), Number(count) - 1));
});

const decimalBucket = bucketer<Decimal>(compareDecimals, roughly, (value, first, last, count) => {
  const scale = Math.max(value.scale, first.scale, last.scale);
  const [at, from, to] = [value, first, last].map((decimal) => unitsAt(decimal, scale));
  return checkedInteger(((at - from) * BigInt(count)) / (to - from));
});

type Instant = Integer | null;

/** A period's ends in order. If one is unknown, the other counts as its start. */
function period(a: Instant, b: Instant): [start: Instant, end: Instant] {
  return a === null || (b !== null && b < a) ? [b, a] : [a, b];
}

/** A period holds its start and not its end, unless they are the same. */
function overlaps(a: Instant, b: Instant, c: Instant, d: Instant): boolean | null {
  const [[start, end], [otherStart, otherEnd]] = [period(a, b), period(c, d)];
  if (start === null || otherStart === null) return null;
  const [laterStart, earlierEnd] = start > otherStart ? [start, otherEnd] : [otherStart, end];
  if (start !== otherStart && earlierEnd !== null && laterStart < earlierEnd) return true;
  return end === null || otherEnd === null ? null : start === otherStart;
}

export const RANGE_BUILTINS: Builtin[] = [
  builtin('width_bucket', ['double', 'double', 'double', 'integer'], 'integer', doubleBucket),
  builtin('width_bucket', ['decimal', 'decimal', 'decimal', 'integer'], 'integer', decimalBucket),
  ...(['timestamp', 'time'] as const).map((type) =>
    builtin('overlaps', [type, type, type, type], 'boolean', overlaps, {
      safe: true,
      takesNulls: true,
    }),
  ),
];
