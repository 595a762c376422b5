/** Sums of integers, decimals and intervals. They are exact, so the order of the rows does not matter. */
import type { AggregateName } from '../../sql/typed.js';
import {
  addDecimals,
  multiplyDecimals,
  roundDecimal,
  wholeDecimal,
} from '../../sql/builtins/decimals.js';
import type { Integer } from '../../sql/builtins/integers.js';
import { addMicros, checkedInterval, divideInterval } from '../../sql/builtins/intervals.js';
import { Decimal, POWERS_OF_TEN } from '../../table/types/decimal.js';
import type { Interval } from '../../table/types/interval.js';
import type { Value } from '../../table/schema.js';
import { canonicalInteger } from '../../table/types/integer.js';
import { ELEMENT_BYTES, valueBytes, type Budget } from '../budget.js';
import { extended, NO_DOUBLES, type Accumulator } from './accumulator.js';
import { decimalAverage, exactVariance, integerTotal } from './results.js';

const MAX_SAFE = Number.MAX_SAFE_INTEGER;
const MAP_ENTRY_BYTES = 72;
const BIGINT_BYTES = 32;
const NO_SCALES = new Int16Array(0);

/** The value `units / 10^scale`, which prints with `places` places. Only zeros are cut off. */
export function decimalAt(units: number, scale: number, places: number): Decimal {
  const value = new Decimal(units + 0, scale);
  return places === scale ? value : roundDecimal(value, places);
}

/** Only the final sum has to fit 64 bits. */
export class IntegerSum implements Accumulator {
  readonly groupBytes = 16;
  /** Each group's count and then its sum. */
  #totals = NO_DOUBLES;
  /** What did not fit a safe integer. */
  #carries: Map<number, bigint> | undefined;

  constructor(
    private readonly average: boolean,
    private readonly budget: Budget,
  ) {}

  resize(groups: number): void {
    this.#totals = extended(this.#totals, 2 * groups);
  }

  add(group: number, value: Integer): void {
    const totals = this.#totals;
    totals[2 * group]++;
    if (typeof value === 'number') {
      const sum = totals[2 * group + 1] + value;
      if (Math.abs(sum) <= MAX_SAFE) {
        totals[2 * group + 1] = sum;
        return;
      }
    }
    this.#carry(group, value);
  }

  count(group: number): number {
    return this.#totals[2 * group];
  }

  result(group: number): Value {
    const count = this.count(group);
    if (count === 0) return null;
    const held = this.#totals[2 * group + 1];
    const carry = this.#carries?.get(group);
    const sum = carry === undefined ? held : canonicalInteger(carry + BigInt(held));
    return this.average ? decimalAverage(wholeDecimal(sum), count) : integerTotal(sum);
  }

  #carry(group: number, value: Integer): void {
    const carries = (this.#carries ??= new Map<number, bigint>());
    if (!carries.has(group)) this.budget.charge(MAP_ENTRY_BYTES + BIGINT_BYTES);
    carries.set(group, (carries.get(group) ?? 0n) + BigInt(value));
  }
}

/** Adds in doubles while they are safe integers, and moves the sum to a carry when it would not be. */
export class DecimalSum implements Accumulator {
  readonly groupBytes = 20;
  #counts = NO_DOUBLES;
  /** Each group's sum is so many units of 10^-scale, and its carry. */
  #units = NO_DOUBLES;
  #scales = NO_SCALES;
  #carries: Map<number, Decimal> | undefined;
  /** The most places of any value, which are those of the sum. */
  #places = NO_SCALES;

  constructor(
    private readonly average: boolean,
    private readonly budget: Budget,
  ) {}

  resize(groups: number): void {
    this.#counts = extended(this.#counts, groups);
    this.#units = extended(this.#units, groups);
    this.#scales = extended(this.#scales, groups);
    this.#places = extended(this.#places, groups);
  }

  add(group: number, value: Decimal): void {
    const { units, scale } = value;
    const isSafe = typeof units === 'number' && value.isFinite;
    this.addUnits(group, isSafe ? units : 0, scale, scale);
    if (!isSafe) this.#carry(group, value);
  }

  /** Adds `units / 10^scale`, a value that prints with `places` places. `units` is a safe integer. */
  addUnits(group: number, units: number, scale: number, places: number): void {
    this.#counts[group]++;
    if (places > this.#places[group]) this.#places[group] = places;
    const sum = this.#units[group] + units;
    if (scale === this.#scales[group] && Math.abs(sum) <= MAX_SAFE) this.#units[group] = sum;
    else this.#addAligning(group, units, scale);
  }

  count(group: number): number {
    return this.#counts[group];
  }

  total(group: number): Decimal {
    const carry = this.#carries?.get(group);
    const [units, scale, places] = [this.#units[group], this.#scales[group], this.#places[group]];
    if (!carry) return decimalAt(units, scale, places);
    return roundDecimal(addDecimals(new Decimal(units + 0, scale), carry), places);
  }

  result(group: number): Value {
    const count = this.#counts[group];
    if (count === 0) return null;
    const total = this.total(group);
    return this.average ? decimalAverage(total, count) : total;
  }

  #addAligning(group: number, units: number, scale: number): void {
    const held = this.#scales[group];
    const common = Math.max(held, scale);
    // Past the table of powers these are NaN, which is not safe.
    const a = this.#units[group] * POWERS_OF_TEN[common - held];
    const b = units * POWERS_OF_TEN[common - scale];
    const isSafe = Math.max(Math.abs(a), Math.abs(b), Math.abs(a + b)) <= MAX_SAFE;
    if (!isSafe) this.#carry(group, new Decimal(this.#units[group] + 0, held));
    this.#units[group] = isSafe ? a + b : units;
    this.#scales[group] = isSafe ? common : scale;
  }

  #carry(group: number, value: Decimal): void {
    const carries = (this.#carries ??= new Map<number, Decimal>());
    const before = carries.get(group);
    const after = before ? addDecimals(before, value) : value;
    this.budget.charge(valueBytes(after) + (before ? -valueBytes(before) : MAP_ENTRY_BYTES));
    carries.set(group, after);
  }
}

/** The variance of integers or decimals, or its root, from the sums of them and of their squares. */
export class ExactVariance implements Accumulator {
  readonly groupBytes: number;
  readonly #sums: DecimalSum;
  readonly #squares: DecimalSum;

  constructor(
    private readonly name: AggregateName,
    budget: Budget,
  ) {
    this.#sums = new DecimalSum(false, budget);
    this.#squares = new DecimalSum(false, budget);
    this.groupBytes = 2 * this.#sums.groupBytes;
  }

  resize(groups: number): void {
    this.#sums.resize(groups);
    this.#squares.resize(groups);
  }

  add(group: number, value: Decimal | Integer): void {
    if (typeof value === 'number') this.addUnits(group, value, 0, 0);
    else this.#addAny(group, value instanceof Decimal ? value : wholeDecimal(value));
  }

  addUnits(group: number, units: number, scale: number, places: number): void {
    if (units * units > MAX_SAFE) return this.#addAny(group, decimalAt(units, scale, places));
    this.#sums.addUnits(group, units, scale, places);
    this.#squares.addUnits(group, units * units, 2 * scale, 2 * places);
  }

  #addAny(group: number, value: Decimal): void {
    this.#sums.add(group, value);
    this.#squares.add(group, multiplyDecimals(value, value));
  }

  result(group: number): Value {
    const [sums, squares] = [this.#sums, this.#squares];
    return exactVariance(this.name, sums.count(group), sums.total(group), squares.total(group));
  }
}

export class IntervalSum implements Accumulator {
  /** An element of each of four arrays, and room for the microseconds as a bigint. */
  readonly groupBytes = 4 * ELEMENT_BYTES + BIGINT_BYTES;
  readonly #counts: number[] = [];
  readonly #months: number[] = [];
  readonly #days: number[] = [];
  readonly #micros: Integer[] = [];

  constructor(private readonly average: boolean) {}

  resize(groups: number): void {
    for (const sums of [this.#counts, this.#months, this.#days, this.#micros]) {
      while (sums.length < groups) sums.push(0);
    }
  }

  add(group: number, { months, days, micros }: Interval): void {
    this.#counts[group]++;
    this.#months[group] += months;
    this.#days[group] += days;
    this.#micros[group] = addMicros(this.#micros[group], micros);
  }

  count(group: number): number {
    return this.#counts[group];
  }

  result(group: number): Value {
    if (this.#counts[group] === 0) return null;
    const sum = checkedInterval(this.#months[group], this.#days[group], this.#micros[group]);
    return this.average ? divideInterval(sum, this.#counts[group]) : sum;
  }
}
