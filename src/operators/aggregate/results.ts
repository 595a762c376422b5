/** From a group's totals to its aggregate. Grouping and window frames both end here. */
import { Decimal } from '../../table/types/decimal.js';
import type { Value } from '../../table/schema.js';
import { MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import type { Aggregate, AggregateName } from '../../sql/typed.js';
import { rootAt } from '../../sql/builtins/decimal-powers.js';
import {
  checkDigits,
  divideDecimals,
  multiplyDecimals,
  roundToDigits,
  subtractDecimals,
  wholeDecimal,
} from '../../sql/builtins/decimals.js';
import { checkedInteger, type Integer } from '../../sql/builtins/integers.js';
import { problem } from '../../sql/problems.js';

/** An aggregate's result, as it can be encoded. Every plan goes through this, so that all agree. */
export function encodable(aggregate: Aggregate, result: Value): Value {
  if (!(result instanceof Decimal)) return result;
  return aggregate.isApproximate ? roundToDigits(result) : checkDigits(result);
}

export function integerTotal(sum: Integer): Integer {
  if (typeof sum === 'number' || (sum >= MIN_INTEGER && sum <= MAX_INTEGER)) {
    return checkedInteger(sum);
  }
  throw problem('integer out of range', undefined, 'for a larger sum, write sum(x::numeric)');
}

export function decimalAverage(sum: Decimal, count: number): Decimal {
  return divideDecimals(sum, wholeDecimal(count));
}

export function isVariance(name: AggregateName): boolean {
  return name.startsWith('var') || name.startsWith('stddev');
}

const freedomOf = (name: AggregateName, count: number): number =>
  name.endsWith('samp') ? count - 1 : count;

/**
 * Adds to a sum of squares or products. NaN stands for an input that was not finite, and Infinity
 * for an overflow, which `checkSquares` reports if the result is wanted.
 */
export function addSquares(sum: number, more: number): number {
  const total = sum + more;
  return Number.isFinite(total) || Number.isNaN(sum) ? total : Infinity;
}

export function checkSquares(sum: number): void {
  if (sum === Infinity) throw problem('value out of range: overflow');
}

/** A variance or its root. `squares` is the sum of the squared distances from the mean. */
export function doubleVariance(name: AggregateName, count: number, squares: number): Value {
  const freedom = freedomOf(name, count);
  if (freedom <= 0) return null;
  checkSquares(squares);
  return name.startsWith('stddev') ? Math.sqrt(squares / freedom) : squares / freedom;
}

/** A variance or its root, from the sums of the values and of their squares. */
export function exactVariance(
  name: AggregateName,
  count: number,
  sum: Decimal,
  squares: Decimal,
): Value {
  const freedom = freedomOf(name, count);
  if (freedom <= 0) return null;
  if (!sum.isFinite) return wholeDecimal(NaN);
  const scaledSquares = multiplyDecimals(wholeDecimal(count), squares);
  const spread = subtractDecimals(scaledSquares, multiplyDecimals(sum, sum));
  if (spread.units === 0) return wholeDecimal(0);
  const divisor = multiplyDecimals(wholeDecimal(count), wholeDecimal(freedom));
  const variance = divideDecimals(spread, divisor);
  return name.startsWith('stddev') ? rootAt(variance, variance.scale) : variance;
}
