/**
 * Decimals and intervals as bytes, in encoded rows and in pages. Each type has one width, so that
 * no value can change the size of a row. `docs/format.md` gives the layouts.
 */
import { Decimal, DECIMAL_DIGITS, decimalOf, fitsDigits, powerOfTen } from '../types/decimal.js';
import { Interval } from '../types/interval.js';
import { canonicalInteger } from '../types/integer.js';

export const WIDE_BYTES = { decimal: 20, interval: 16 };
export type WideType = keyof typeof WIDE_BYTES;

/** In place of the count of zeros: the coefficient is 0 for NaN, and an infinity's sign. */
const NOT_FINITE = 0xffff;

export function isWide(type: string): type is WideType {
  return type === 'decimal' || type === 'interval';
}

export function writeInt64(value: number | bigint, out: DataView, at: number): void {
  if (typeof value === 'bigint') return out.setBigInt64(at, value, true);
  out.setInt32(at, value | 0, true);
  out.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
}

export function readInt64(view: DataView, at: number): number | bigint {
  const high = view.getInt32(at + 4, true);
  if (Math.abs(high) < 2 ** 20) return high * 2 ** 32 + view.getUint32(at, true);
  return canonicalInteger(view.getBigInt64(at, true));
}

/** NULL is all zeros. */
export function writeWide(
  type: WideType,
  value: Decimal | Interval | null,
  out: DataView,
  at: number,
): void {
  if (value === null) {
    for (let i = 0; i < WIDE_BYTES[type]; i += 4) out.setInt32(at + i, 0);
  } else if (value instanceof Decimal) {
    writeDecimal(value, out, at);
  } else {
    writeInt64(value.micros, out, at);
    out.setInt32(at + 8, value.days, true);
    out.setInt32(at + 12, value.months, true);
  }
}

export function readWide(type: WideType, view: DataView, at: number): Decimal | Interval {
  if (type === 'decimal') return readDecimal(view, at);
  const [days, months] = [view.getInt32(at + 8, true), view.getInt32(at + 12, true)];
  return new Interval(months, days, readInt64(view, at));
}

/** A decimal whose units are a safe integer. */
export function writeSafeDecimal(units: number, scale: number, out: DataView, at: number): void {
  writeInt64(units, out, at);
  writeInt64(units < 0 ? -1 : 0, out, at + 8);
  out.setUint16(at + 16, 0, true);
  out.setUint16(at + 18, scale, true);
}

/** A coefficient of 128 bits, the zeros that follow it to make the units, and the scale. */
function writeDecimal(value: Decimal, out: DataView, at: number): void {
  const { units, scale } = value;
  if (typeof units === 'number') {
    writeSafeDecimal(value.isFinite ? units : Math.sign(units) || 0, scale, out, at);
    if (!value.isFinite) out.setUint16(at + 16, NOT_FINITE, true);
    return;
  }
  if (!fitsDigits(value)) throw new RangeError('a decimal was not checked before it was encoded');
  const size = units < 0 ? -units : units;
  const zeros = size < powerOfTen(DECIMAL_DIGITS) ? 0 : String(size).length - DECIMAL_DIGITS;
  const coefficient = units / powerOfTen(zeros);
  out.setBigUint64(at, coefficient, true);
  out.setBigInt64(at + 8, coefficient >> 64n, true);
  out.setUint16(at + 16, zeros, true);
  out.setUint16(at + 18, scale, true);
}

function readDecimal(view: DataView, at: number): Decimal {
  const low = readInt64(view, at);
  const zeros = view.getUint16(at + 16, true);
  const scale = view.getUint16(at + 18, true);
  if (zeros === NOT_FINITE) return new Decimal(Number(low) * Infinity, 0);
  if (zeros === 0 && readInt64(view, at + 8) === (low < 0 ? -1 : 0)) return new Decimal(low, scale);
  const coefficient = (view.getBigInt64(at + 8, true) << 64n) | view.getBigUint64(at, true);
  return decimalOf(coefficient * powerOfTen(zeros), scale);
}
