/**
 * Roots, powers and logarithms of decimals. Each result has the scale that PostgreSQL gives it, which
 * comes from a rough guess at its size. The digits are worked out in binary fixed point, on bigints.
 */
import { compareDecimals, Decimal, MAX_PLACES, powerOfTen } from '../../table/types/decimal.js';
import { trimScale, unitsAt } from '../../table/types/decimal.js';
import { builtin, type Builtin } from './builtin.js';
import { checkedDecimal, decimalOverflow, leadingGroups, LEAST_DIGITS } from './decimals.js';
import { multiplyDecimals, resultScale, roughly, roundDecimal } from './decimals.js';
import { roundedQuotient, subtractDecimals, wholeDecimal } from './decimals.js';
import { checkPower, positive, power, squareRoot } from './doubles.js';
import { divisionByZero } from './integers.js';

/** To the digits that PostgreSQL uses, since a guess near a whole number turns on the last of them. */
const LOG10_E = 0.434294481903252;
/** Bits beyond those of the result, to absorb the errors of the steps. */
const GUARD_BITS = 96;
/** A power with a whole exponent is exact up to this many digits, and uses logarithms beyond. */
const EXACT_POWER_DIGITS = 4000;

const bitsFor = (digits: number): bigint => BigInt(Math.ceil(digits * Math.log2(10)) + GUARD_BITS);

function toFixed({ units, scale }: Decimal, bits: bigint): bigint {
  return (BigInt(units) << bits) / powerOfTen(scale);
}

function fromFixed(fixed: bigint, bits: bigint, scale: number): Decimal {
  return checkedDecimal(roundedQuotient(fixed * powerOfTen(scale), 1n << bits), scale);
}

/** Halves the argument until its series is short, and squares the sum as often. */
function fixedExp(x: bigint, bits: bigint): bigint {
  const one = 1n << bits;
  if (x < 0) return (one << bits) / fixedExp(-x, bits);
  const halvings = 6 + (x >> bits).toString(2).length;
  const small = x >> BigInt(halvings);
  let sum = one;
  for (let term = small, n = 2n; term > 0; term = ((term * small) >> bits) / n++) sum += term;
  for (let i = 0; i < halvings; i++) sum = (sum * sum) >> bits;
  return sum;
}

/** The logarithm to base 10 of a value's size, as a double, from its first groups of digits. */
function roughLog10(value: Decimal): number {
  const [place, first] = leadingGroups(value, 4);
  let [digits, exponent] = [first, 4 * (place - 3)];
  for (; digits % 10_000 === 0; digits /= 10_000) exponent += 4;
  return Math.log10(digits) + exponent;
}

/** Guesses in doubles, and corrects by the series for what is left, which is close to 1. */
function fixedLn(value: Decimal, bits: bigint): bigint {
  const one = 1n << bits;
  const guess = BigInt(Math.round(roughLog10(value) * Math.LN10 * 2 ** 40)) << (bits - 40n);
  const units = BigInt(value.units);
  const left =
    guess < 0
      ? (units * fixedExp(-guess, bits)) / powerOfTen(value.scale)
      : (units << (2n * bits)) / (fixedExp(guess, bits) * powerOfTen(value.scale));
  const z = ((left - one) << bits) / (left + one);
  const square = (z * z) >> bits;
  let sum = 0n;
  for (let term = z, n = 1n; term !== 0n; term = (term * square) / one, n += 2n) sum += term / n;
  return guess + 2n * sum;
}

/** About the exponent of the first digit of a value's natural logarithm. */
function lnExponent(value: Decimal): number {
  const nearOne =
    compareDecimals(value, new Decimal(9, 1)) >= 0 &&
    compareDecimals(value, new Decimal(11, 1)) <= 0;
  if (!nearOne) return Math.trunc(Math.log10(Math.abs(roughLog10(value) * Math.LN10)));
  const [place, first] = leadingGroups(subtractDecimals(value, wholeDecimal(1)));
  return 4 * place + String(first).length - 1;
}

function wholeRoot(n: bigint): bigint {
  if (n === 0n) return 0n;
  let root = 1n << BigInt(2 * n.toString(16).length);
  for (let next = (root + n / root) >> 1n; next < root; next = (root + n / root) >> 1n) root = next;
  return root;
}

/** The square root of a finite value that is not negative, rounded to no fewer places than it has. */
export function rootAt(value: Decimal, scale: number): Decimal {
  return checkedDecimal((wholeRoot(4n * unitsAt(value, 2 * scale)) + 1n) >> 1n, scale);
}

function sqrt(value: Decimal): Decimal {
  const rough = squareRoot(roughly(value));
  if (!value.isFinite) return wholeDecimal(rough);
  return rootAt(value, resultScale(2 * leadingGroups(value)[0] + 1, value));
}

/** e to the power that `exponentTo` gives at any precision. The result is about 10^`size`. */
function exponential(size: number, scale: number, exponentTo: (bits: bigint) => bigint): Decimal {
  if (size > MAX_PLACES + 1) throw decimalOverflow();
  if (size < -MAX_PLACES - 2) return new Decimal(0, MAX_PLACES);
  const bits = bitsFor(scale + Math.max(0, size));
  return fromFixed(fixedExp(exponentTo(bits), bits), bits, scale);
}

function exp(value: Decimal): Decimal {
  if (!value.isFinite) return wholeDecimal(Math.exp(roughly(value)));
  const size = value.toNumber() * LOG10_E;
  return exponential(size, resultScale(Math.trunc(size), value), (bits) => toFixed(value, bits));
}

function lnAt(value: Decimal, scale: number): Decimal {
  return fromFixed(fixedLn(value, bitsFor(scale)), bitsFor(scale), scale);
}

function ln(value: Decimal): Decimal {
  const rough = Math.log(positive(roughly(value)));
  return value.isFinite ? lnAt(value, resultScale(lnExponent(value), value)) : wholeDecimal(rough);
}

function log(base: Decimal, value: Decimal): Decimal {
  if (Number.isNaN(base.units) || Number.isNaN(value.units)) return wholeDecimal(NaN);
  const rough = positive(roughly(value)) / positive(roughly(base));
  if (!base.isFinite || !value.isFinite) return wholeDecimal(rough);
  if (compareDecimals(base, wholeDecimal(1)) === 0) throw divisionByZero();
  const scale = resultScale(lnExponent(value) - lnExponent(base), base, value);
  // A base close to 1 has a small logarithm, which magnifies the errors of both.
  const bits = bitsFor(scale + 2 * Math.max(0, -lnExponent(base)));
  const quotient = roundedQuotient(fixedLn(value, bits) * powerOfTen(scale), fixedLn(base, bits));
  return checkedDecimal(quotient, scale);
}

/** Of a positive base. `size` is about the result's logarithm to base 10. */
function positivePower(base: Decimal, exponent: Decimal, size: number): Decimal {
  const scale = resultScale(Math.trunc(size), base, exponent);
  const whole = trimScale(exponent);
  const times = Math.abs(Number(whole.units));
  const length = Math.max(String(base.units).length, base.scale);
  if (whole.scale === 0 && times * length <= EXACT_POWER_DIGITS) {
    const parts = [BigInt(base.units) ** BigInt(times), powerOfTen(base.scale * times)];
    const [above, below] = whole.units < 0 ? parts.reverse() : parts;
    return checkedDecimal(roundedQuotient(above * powerOfTen(scale), below), scale);
  }
  return exponential(size, scale, (bits) => {
    const extra = bitsFor(String(exponent.units).length);
    return (
      ((fixedLn(base, bits + extra) * BigInt(exponent.units)) / powerOfTen(exponent.scale)) >> extra
    );
  });
}

/** Beside NaN or an infinity, a small double stands for a finite value, which a double may not hold. */
function raiseUnbounded(base: Decimal, exponent: Decimal): Decimal {
  let [a, b] = [roughly(base), roughly(exponent)];
  if (base.isFinite) {
    // All that matters is whether its size is below 1, 1 or above.
    a *= 2 ** Math.sign(compareDecimals(multiplyDecimals(base, wholeDecimal(a)), wholeDecimal(1)));
  }
  if (exponent.isFinite) {
    // All that matters is whether it is a fraction, odd or even.
    const { units, scale } = trimScale(exponent);
    if (scale > 0) b /= 2;
    else if (BigInt(units) % 2n === 0n) b *= 2;
  }
  return wholeDecimal(power(a, b) + 0);
}

function raise(base: Decimal, exponent: Decimal): Decimal {
  if (!base.isFinite || !exponent.isFinite) return raiseUnbounded(base, exponent);
  const { units, scale } = trimScale(exponent);
  checkPower(roughly(base), roughly(exponent), scale === 0);
  const isSmall = scale === 0 && Math.abs(Number(units)) < 2 ** 31;
  if (base.units === 0) {
    const places = isSmall ? resultScale(0, base, exponent) : LEAST_DIGITS;
    return roundDecimal(wholeDecimal(Number(units === 0)), places);
  }
  const magnitude = multiplyDecimals(base, wholeDecimal(roughly(base)));
  const size = isSmall ? Number(units) * roughLog10(base) : roughPowerSize(magnitude, exponent);
  const result = positivePower(magnitude, exponent, size);
  const isNegative = base.units < 0 && BigInt(units) % 2n !== 0n;
  return isNegative ? multiplyDecimals(result, wholeDecimal(-1)) : result;
}

/** From a logarithm of eight digits, as in PostgreSQL. */
function roughPowerSize(base: Decimal, exponent: Decimal): number {
  const scale = Math.min(MAX_PLACES, Math.max(0, 8 - lnExponent(base)));
  const product = BigInt(lnAt(base, scale).units) * BigInt(exponent.units);
  return Number(`${roundedQuotient(product, powerOfTen(exponent.scale))}e-${scale}`) * LOG10_E;
}

const log10 = (value: Decimal): Decimal => log(wholeDecimal(10), value);

export const DECIMAL_POWER_BUILTINS: Builtin[] = [
  ...Object.entries({ sqrt, exp, ln, log: log10, log10 }).map(([name, run]) =>
    builtin(name, ['decimal'], 'decimal', run),
  ),
  ...Object.entries({ log, '^': raise, power: raise, pow: raise }).map(([name, run]) =>
    builtin(name, ['decimal', 'decimal'], 'decimal', run),
  ),
];
