/** Exact arithmetic, with PostgreSQL's result scales. It is on numbers while they are safe integers. */
import type { InputError } from '../../errors.js';
import {
  Decimal,
  DECIMAL_DIGITS,
  decimalOf,
  fitsDigits,
  MAX_PLACES,
} from '../../table/types/decimal.js';
import { powerOfTen, POWERS_OF_TEN, trimScale, unitsAt } from '../../table/types/decimal.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin } from './builtin.js';
import { divisionByZero, type Integer } from './integers.js';

const MAX_SAFE = Number.MAX_SAFE_INTEGER;
/** A quotient, root, power or logarithm has about this many digits, unless an argument has more. */
export const LEAST_DIGITS = 16;

export const wholeDecimal = (value: Integer): Decimal => new Decimal(value, 0);

export function decimalOverflow(): InputError {
  return problem(`decimal out of range: over ${MAX_PLACES} digits before or after the point`);
}

export function checkedDecimal(units: bigint, scale: number): Decimal {
  const size = units < 0 ? -units : units;
  if (scale > MAX_PLACES || size >= powerOfTen(MAX_PLACES + scale)) throw decimalOverflow();
  return decimalOf(units, scale);
}

/** For a value that is handed out, stored or encoded. Until then it may have more digits. */
export function checkDigits(value: Decimal): Decimal {
  if (fitsDigits(value)) return value;
  const hint = 'round it, or cast it to double precision';
  throw problem(`a decimal has more than ${DECIMAL_DIGITS} significant digits`, undefined, hint);
}

/** In place of `checkDigits`, for a value whose last digits come from a binary fraction. */
export function roundToDigits(value: Decimal): Decimal {
  if (fitsDigits(value)) return value;
  const excess = String(value.units).replace('-', '').length - DECIMAL_DIGITS;
  return roundDecimal(value, value.scale - excess);
}

export const CHECK_DIGITS = builtin('check digits', ['decimal'], 'decimal', checkDigits);
export const ROUND_TO_DIGITS = builtin('round to digits', ['decimal'], 'decimal', roundToDigits);

/** Beside NaN or an infinity, only the sign of a finite value matters. */
export function roughly(value: Decimal): number {
  return value.isFinite ? Math.sign(Number(value.units)) : Number(value.units);
}

/** The units at a scale no less than its own, or NaN if they are no safe integer. */
function safeUnitsAt({ units, scale }: Decimal, target: number): number {
  if (typeof units !== 'number' || target - scale >= POWERS_OF_TEN.length) return NaN;
  const scaled = units * POWERS_OF_TEN[target - scale];
  return Math.abs(scaled) <= MAX_SAFE ? scaled : NaN;
}

export function addDecimals(a: Decimal, b: Decimal): Decimal {
  const scale = Math.max(a.scale, b.scale);
  const sum = safeUnitsAt(a, scale) + safeUnitsAt(b, scale);
  if (Math.abs(sum) <= MAX_SAFE) return new Decimal(sum, scale);
  if (!a.isFinite || !b.isFinite) return wholeDecimal(roughly(a) + roughly(b));
  return checkedDecimal(unitsAt(a, scale) + unitsAt(b, scale), scale);
}

function negate({ units, scale }: Decimal): Decimal {
  return new Decimal(typeof units === 'number' ? 0 - units : -units, scale);
}

export function subtractDecimals(a: Decimal, b: Decimal): Decimal {
  return addDecimals(a, negate(b));
}

export function multiplyDecimals(a: Decimal, b: Decimal): Decimal {
  const scale = a.scale + b.scale;
  const product = safeUnitsAt(a, a.scale) * safeUnitsAt(b, b.scale);
  if (Math.abs(product) <= MAX_SAFE && scale <= MAX_PLACES) return new Decimal(product + 0, scale);
  if (!a.isFinite || !b.isFinite) return wholeDecimal(roughly(a) * roughly(b));
  return checkedDecimal(BigInt(a.units) * BigInt(b.units), scale);
}

/** Halves go away from zero. */
export function roundedQuotient(a: bigint, b: bigint): bigint {
  return (2n * a + (a < 0 === b < 0 ? b : -b)) / (2n * b);
}

/**
 * PostgreSQL holds a number in groups of four digits, and chooses result scales by them. This is the
 * place of the first group that is not zero (0 for the last before the point), and the value of the
 * `count` groups from there.
 */
export function leadingGroups(
  { units, scale }: Decimal,
  count = 1,
): [place: number, value: number] {
  if (units === 0) return [0, 0];
  const digits = String(units < 0 ? -units : units);
  const exponent = digits.length - 1 - scale;
  const place = Math.floor(exponent / 4);
  const length = exponent + 1 - 4 * (place - count + 1);
  return [place, Number(digits.slice(0, length).padEnd(length, '0'))];
}

/** The scale that gives `LEAST_DIGITS` to a result whose first digit is worth about 10^exponent. */
export function resultScale(exponent: number, ...args: Decimal[]): number {
  return Math.min(MAX_PLACES, Math.max(LEAST_DIGITS - exponent, ...args.map(({ scale }) => scale)));
}

function checkDivisor(a: Decimal, b: Decimal): void {
  if (b.units === 0 && !Number.isNaN(a.units)) throw divisionByZero();
}

export function divideDecimals(a: Decimal, b: Decimal): Decimal {
  checkDivisor(a, b);
  if (!a.isFinite || !b.isFinite) return wholeDecimal(roughly(a) / roughly(b) + 0);
  const [[placeA, firstA], [placeB, firstB]] = [leadingGroups(a), leadingGroups(b)];
  const scale = resultScale(4 * (placeA - placeB - Number(firstA <= firstB)), a, b);
  return checkedDecimal(roundedQuotient(unitsAt(a, scale + b.scale), BigInt(b.units)), scale);
}

function wholeQuotient(a: Decimal, b: Decimal): Decimal {
  if (b.units === 0 || !a.isFinite || !b.isFinite) return divideDecimals(a, b);
  const scale = Math.max(a.scale, b.scale);
  return checkedDecimal(unitsAt(a, scale) / unitsAt(b, scale), 0);
}

function remainder(a: Decimal, b: Decimal): Decimal {
  checkDivisor(a, b);
  if (!a.isFinite || Number.isNaN(b.units)) return wholeDecimal(NaN);
  if (!b.isFinite) return a;
  const scale = Math.max(a.scale, b.scale);
  const rest = safeUnitsAt(a, scale) % safeUnitsAt(b, scale);
  if (!Number.isNaN(rest)) return new Decimal(rest + 0, scale);
  return decimalOf(unitsAt(a, scale) % unitsAt(b, scale), scale);
}

/** Whether to step away from zero, given the sign of what is cut off and if it is a half or more. */
type Rounding = (sign: number, reachesHalf: boolean) => boolean;

function rescaling(stepsAway: Rounding): (value: Decimal, places?: Integer) => Decimal {
  return (value, places = 0) => {
    if (!value.isFinite) return value;
    const scale = Math.max(-MAX_PLACES - 1, Number(places));
    if (scale > MAX_PLACES) throw decimalOverflow();
    if (scale >= value.scale) {
      const padded = safeUnitsAt(value, scale);
      return Number.isNaN(padded)
        ? decimalOf(unitsAt(value, scale), scale)
        : new Decimal(padded, scale);
    }
    const { units } = value;
    const sign = units < 0 ? -1 : 1;
    if (typeof units === 'number' && scale >= 0 && value.scale - scale < POWERS_OF_TEN.length) {
      const step = POWERS_OF_TEN[value.scale - scale];
      const cut = units % step;
      const away = cut !== 0 && stepsAway(sign, 2 * Math.abs(cut) >= step);
      return new Decimal((units - cut) / step + (away ? sign : 0), scale);
    }
    const step = powerOfTen(value.scale - scale);
    const cut = BigInt(units) % step;
    const away = cut !== 0n && stepsAway(sign, BigInt(2 * sign) * cut >= step);
    const kept = BigInt(units) / step + BigInt(away ? sign : 0);
    return checkedDecimal(kept * powerOfTen(Math.max(0, -scale)), Math.max(0, scale));
  };
}

/** Halves go away from zero. The result has exactly these places, or none if they are negative. */
export const roundDecimal = rescaling((_, reachesHalf) => reachesHalf);
export const floorDecimal = rescaling((sign) => sign < 0);
const ceilDecimal = rescaling((sign) => sign > 0);
const truncDecimal = rescaling(() => false);

/** What a cast to `numeric(precision, scale)` does. */
export function fitNumeric(value: Decimal, precision: number, scale = 0): Decimal {
  const rounded = roundDecimal(value, scale);
  const { units } = rounded;
  const digits = units === 0 ? -Infinity : String(units < 0 ? -units : units).length;
  if (rounded.isFinite ? digits - rounded.scale <= precision - scale : Number.isNaN(units)) {
    return rounded;
  }
  throw problem(`a value is too large for numeric(${precision}, ${scale})`);
}

const scaleOf = (value: Decimal): number | null => (value.isFinite ? value.scale : null);
const ONE = ['decimal'] as const;
const TWO = ['decimal', 'decimal'] as const;

export const DECIMAL_BUILTINS: Builtin[] = [
  builtin('+', TWO, 'decimal', addDecimals),
  builtin('-', TWO, 'decimal', subtractDecimals),
  builtin('*', TWO, 'decimal', multiplyDecimals),
  builtin('/', TWO, 'decimal', divideDecimals),
  builtin('%', TWO, 'decimal', remainder),
  builtin('mod', TWO, 'decimal', remainder),
  builtin('div', TWO, 'decimal', wholeQuotient),
  builtin('+', ONE, 'decimal', (a: Decimal) => a, SAFE),
  builtin('-', ONE, 'decimal', negate, SAFE),
  builtin('abs', ONE, 'decimal', (a: Decimal) => (a.units < 0 ? negate(a) : a), SAFE),
  builtin('sign', ONE, 'decimal', (a: Decimal) => wholeDecimal(Math.sign(roughly(a))), SAFE),
  builtin('round', ONE, 'decimal', roundDecimal),
  builtin('round', ['decimal', 'integer'], 'decimal', roundDecimal),
  builtin('trunc', ONE, 'decimal', truncDecimal),
  builtin('trunc', ['decimal', 'integer'], 'decimal', truncDecimal),
  builtin('floor', ONE, 'decimal', floorDecimal),
  builtin('ceil', ONE, 'decimal', ceilDecimal),
  builtin('ceiling', ONE, 'decimal', ceilDecimal),
  builtin('trim_scale', ONE, 'decimal', trimScale, SAFE),
  builtin('scale', ONE, 'integer', scaleOf, SAFE),
  builtin('min_scale', ONE, 'integer', (a: Decimal) => scaleOf(trimScale(a)), SAFE),
];
