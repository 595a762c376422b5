/** The accumulators of the aggregates to which the order of the rows makes no difference. */
import type { Aggregate, AggregateName, PairAggregateName } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { addDoubles } from '../../sql/builtins/doubles.js';
import type { Decimal } from '../../table/types/decimal.js';
import type { Row, Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { detached, ELEMENT_BYTES, valueBytes, type Budget } from '../budget.js';
import { extended, NO_DOUBLES, type Accumulator } from './accumulator.js';
import { decimalAt, DecimalSum, ExactVariance, IntegerSum, IntervalSum } from './exact-sums.js';
import { mergeMoments, momentsOf, pairResult, takesPairs, type Moments } from './pairs.js';
import { addSquares, doubleVariance, isVariance } from './results.js';

export class Count implements Accumulator {
  readonly groupBytes = 8;
  #counts = NO_DOUBLES;

  resize(groups: number): void {
    this.#counts = extended(this.#counts, groups);
  }

  add(group: number): void {
    this.#counts[group]++;
  }

  result(group: number): number {
    return this.#counts[group];
  }
}

class DoubleSum implements Accumulator {
  readonly groupBytes = 16;
  #counts = NO_DOUBLES;
  #sums = NO_DOUBLES;

  constructor(private readonly average: boolean) {}

  resize(groups: number): void {
    // In PostgreSQL a sum of only -0 is -0, and their average is 0.
    this.#sums = extended(this.#sums, groups).fill(this.average ? 0 : -0, this.#counts.length);
    this.#counts = extended(this.#counts, groups);
  }

  add(group: number, value: number): void {
    this.#counts[group]++;
    this.#sums[group] = addDoubles(this.#sums[group], value);
  }

  count(group: number): number {
    return this.#counts[group];
  }

  result(group: number): Value {
    if (this.#counts[group] === 0) return null;
    return this.#sums[group] / (this.average ? this.#counts[group] : 1);
  }
}

/** Welford's method, which does not subtract large sums from each other. */
class Variance implements Accumulator {
  readonly groupBytes = 24;
  #counts = NO_DOUBLES;
  #means = NO_DOUBLES;
  #squares = NO_DOUBLES;

  constructor(private readonly name: AggregateName) {}

  resize(groups: number): void {
    this.#counts = extended(this.#counts, groups);
    this.#means = extended(this.#means, groups);
    this.#squares = extended(this.#squares, groups);
  }

  add(group: number, value: number): void {
    const step = value - this.#means[group];
    this.#means[group] += step / ++this.#counts[group];
    const before = Number.isFinite(value) ? this.#squares[group] : NaN;
    this.#squares[group] = addSquares(before, step * (value - this.#means[group]));
  }

  result(group: number): Value {
    return doubleVariance(this.name, this.#counts[group], this.#squares[group]);
  }
}

/** An array of eight doubles. */
const MOMENTS_BYTES = 112;

class Pairs implements Accumulator {
  readonly groupBytes = ELEMENT_BYTES + MOMENTS_BYTES;
  readonly #moments: (Moments | undefined)[] = [];

  constructor(private readonly name: PairAggregateName) {}

  resize(groups: number): void {
    while (this.#moments.length < groups) this.#moments.push(undefined);
  }

  add(group: number, y: number, [, x]: Row): void {
    if (x === null) return;
    const [before, own] = [this.#moments[group], momentsOf(y, x as number)];
    this.#moments[group] = before ? mergeMoments(before, own) : own;
  }

  result(group: number): Value {
    const moments = this.#moments[group];
    if (moments) return pairResult(this.name, moments);
    return this.name === 'regr_count' ? 0 : null;
  }
}

class Extreme implements Accumulator {
  readonly groupBytes = ELEMENT_BYTES;
  readonly #best: Value[] = [];

  constructor(
    private readonly sign: number,
    private readonly budget: Budget,
  ) {}

  resize(groups: number): void {
    while (this.#best.length < groups) this.#best.push(null);
  }

  add(group: number, value: Value): void {
    const best = this.#best[group];
    const areNumbers = typeof value === 'number' && typeof best === 'number';
    if (!areNumbers || !(this.sign * value <= this.sign * best)) this.#consider(group, value);
  }

  addUnits(group: number, units: number, scale: number, places: number): void {
    const best = this.#best[group] as Decimal | null;
    const isComparable = best?.scale === scale && typeof best.units === 'number';
    if (isComparable && this.sign * units <= this.sign * best.units) return;
    this.#consider(group, decimalAt(units, scale, places));
  }

  #consider(group: number, value: Value): void {
    const best = this.#best[group];
    if (best !== null && this.sign * compareValues(value, best) <= 0) return;
    const more = valueBytes(value) - valueBytes(best);
    if (more !== 0) this.budget.charge(more);
    this.#best[group] = detached(value);
  }

  result(group: number): Value {
    return this.#best[group];
  }
}

/** For an aggregate that is not `isOrdered`. DISTINCT is left to the caller. */
export function accumulatorFor({ name, args }: Aggregate, budget: Budget): Accumulator {
  if (name === 'count') return new Count();
  if (name === 'min' || name === 'max') return new Extreme(name === 'min' ? -1 : 1, budget);
  if (takesPairs(name)) return new Pairs(name);
  const type = storedType(args[0].type);
  if (isVariance(name)) {
    return type === 'double' ? new Variance(name) : new ExactVariance(name, budget);
  }
  const average = name === 'avg';
  if (type === 'double') return new DoubleSum(average);
  if (type === 'interval') return new IntervalSum(average);
  return type === 'integer' ? new IntegerSum(average, budget) : new DecimalSum(average, budget);
}
