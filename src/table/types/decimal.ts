/** Exact decimal numbers, as PostgreSQL's `numeric`: their form, their order and their text. */
import { canonicalInteger } from './integer.js';

/** The most significant digits in a stored value or a result. Zeros at either end are free. */
export const DECIMAL_DIGITS = 38;
/** The most digits on each side of the point, in any value. Every double is within it. */
export const MAX_PLACES = 1000;

/** Every power of ten that a double holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const bigPowers: bigint[] = [];

export function powerOfTen(power: number): bigint {
  return (bigPowers[power] ??= 10n ** BigInt(power));
}

/**
 * The number `units / 10^scale`, which prints with `scale` places: 1.5 and 1.50 are equal, but
 * differ in both fields. Compare decimals with `compareDecimals` or `sameValue`, never with `===`.
 */
export class Decimal {
  /**
   * @param units Held like an integer: a number if it is safe, otherwise a bigint; never -0. It may
   *   also be NaN or an infinity, with a scale of 0.
   * @param scale From 0 to `MAX_PLACES`.
   */
  constructor(
    readonly units: number | bigint,
    readonly scale: number,
  ) {}

  get isFinite(): boolean {
    return typeof this.units === 'bigint' || Number.isFinite(this.units);
  }

  /** The nearest double, which may be infinite or 0 for a decimal that is neither. */
  toNumber(): number {
    const { units, scale } = this;
    // One division of two exact doubles is correctly rounded.
    if (typeof units === 'number' && scale < POWERS_OF_TEN.length) {
      return units / POWERS_OF_TEN[scale];
    }
    return Number(`${units}e-${scale}`);
  }

  /** Every digit, with no exponent. */
  toString(): string {
    const { units, scale } = this;
    if (scale === 0) return String(units);
    const digits = String(units < 0 ? -units : units).padStart(scale + 1, '0');
    return `${units < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  }
}

/** `units / 10^scale`. A negative scale stands for zeros before the point. */
export function decimalOf(units: bigint, scale: number): Decimal {
  if (scale < 0) return decimalOf(units * powerOfTen(-scale), 0);
  return new Decimal(canonicalInteger(units), scale);
}

const WRITTEN = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,9}))?$/i;

/**
 * Reads `-12.50`, `.5`, `1e-3`, `NaN` or `Infinity`, with no blanks. Undefined if the text is none
 * of these, or passes `MAX_PLACES`. To store the value, check it with `fitsDigits`.
 */
export function parseDecimal(text: string): Decimal | undefined {
  return parseShort(text) ?? parseAny(text);
}

/** The common case: a sign, a point and digits, too few to leave the safe integers. */
function parseShort(text: string): Decimal | undefined {
  if (text.length > 15) return undefined;
  const first = text.charCodeAt(0) === 0x2d ? 1 : 0;
  let units = 0;
  let point = -1;
  for (let at = first; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit >= 0 && digit <= 9) units = units * 10 + digit;
    else if (text[at] === '.' && point < 0) point = at;
    else return undefined;
  }
  if (text.length - first === (point < 0 ? 0 : 1)) return undefined;
  return new Decimal(first ? 0 - units : units, point < 0 ? 0 : text.length - 1 - point);
}

function parseAny(text: string): Decimal | undefined {
  if (/^nan$/i.test(text)) return new Decimal(NaN, 0);
  if (/^[+-]?inf(inity)?$/i.test(text)) {
    return new Decimal(text[0] === '-' ? -Infinity : Infinity, 0);
  }
  const match = WRITTEN.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = (whole + fraction).replace(/^0+/, '');
  const scale = fraction.length - Number(exponent);
  if (scale > MAX_PLACES) return undefined;
  if (digits === '') return new Decimal(0, Math.max(0, scale));
  return digits.length - scale > MAX_PLACES ? undefined : decimalOf(BigInt(sign + digits), scale);
}

/** The decimal that a double prints as. `toNumber` gives that double back, except for -0. */
export function decimalFromNumber(value: number): Decimal {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return new Decimal(value + 0, 0);
  return parseDecimal(String(value)) as Decimal;
}

/** Whether it has at most `DECIMAL_DIGITS` significant digits, and so can be stored. */
export function fitsDigits({ units }: Decimal): boolean {
  if (typeof units === 'number') return true;
  const size = units < 0 ? -units : units;
  if (size < powerOfTen(DECIMAL_DIGITS)) return true;
  return size % powerOfTen(String(size).length - DECIMAL_DIGITS) === 0n;
}

/** A finite decimal's units at a scale that is no less than its own. */
export function unitsAt({ units, scale }: Decimal, target: number): bigint {
  return target === scale ? BigInt(units) : BigInt(units) * powerOfTen(target - scale);
}

/** NaN equals itself, and comes after every other value. */
export function compareDecimals(a: Decimal, b: Decimal): number {
  let x = a.units;
  let y = b.units;
  if (a.scale !== b.scale && a.isFinite && b.isFinite) {
    const gap = Math.abs(a.scale - b.scale);
    if (typeof x === 'number' && typeof y === 'number' && gap < POWERS_OF_TEN.length) {
      // A product that is rounded is past the safe integers, and so still beyond the other side.
      if (a.scale < b.scale) x *= POWERS_OF_TEN[gap];
      else y *= POWERS_OF_TEN[gap];
    } else {
      const scale = Math.max(a.scale, b.scale);
      x = unitsAt(a, scale);
      y = unitsAt(b, scale);
    }
  }
  if (x < y) return -1;
  return x > y ? 1 : Number(x !== x) - Number(y !== y);
}

/** The same number with no zeros at the end of its fraction: one form for all that are equal. */
export function trimScale(value: Decimal): Decimal {
  let { units, scale } = value;
  if (typeof units === 'number') for (; scale > 0 && units % 10 === 0; scale--) units /= 10;
  else for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
  if (scale === value.scale) return value;
  return typeof units === 'number' ? new Decimal(units, scale) : decimalOf(units, scale);
}
