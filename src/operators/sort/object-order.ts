/** Decimals and intervals as bytes that sort as `compareValues` does. Equal values give equal bytes. */
import { Decimal } from '../../table/types/decimal.js';
import { intervalSpan, type Interval } from '../../table/types/interval.js';

/** The first byte of a decimal. */
const Kind = { lowest: 0, negative: 1, zero: 2, positive: 3, highest: 4, notNumber: 5 };
const INTERVAL_BYTES = 10;

/**
 * Writes a value at `at`, and returns where it ends. No value's bytes begin another's, so further
 * keys may follow, and inverting the bytes reverses the order. A value that would pass the end of
 * `out` is cut there. An interval takes 10 bytes, and a decimal of d significant digits at most
 * 4 + ⌈d / 2⌉: 23 for any that is stored, but a computed key may have 2,000 digits.
 */
export function writeOrdered(value: Decimal | Interval, out: Uint8Array, at: number): number {
  const end = value instanceof Decimal ? writeDecimal(value, out, at) : writeSpan(value, out, at);
  // A typed array ignores what is written past its end.
  return Math.min(end, out.length);
}

/** Its kind, the place of its first digit, its digits in pairs, and a 0. */
function writeDecimal(value: Decimal, out: Uint8Array, start: number): number {
  const { units, scale } = value;
  if (units === 0 || !value.isFinite) {
    const infinite = units > 0 ? Kind.highest : Kind.lowest;
    out[start] = units === 0 ? Kind.zero : Number.isNaN(units) ? Kind.notNumber : infinite;
    return start + 1;
  }
  const digits = String(units < 0 ? -units : units);
  const flip = units < 0 ? 0xff : 0;
  const place = 0x8000 + digits.length - scale;
  let length = digits.length;
  while (digits[length - 1] === '0') length--;
  let at = start;
  out[at++] = units < 0 ? Kind.negative : Kind.positive;
  out[at++] = (place >> 8) ^ flip;
  out[at++] = (place & 0xff) ^ flip;
  for (let i = 0; i < length; i += 2) {
    const second = i + 1 < length ? digits.charCodeAt(i + 1) - 0x30 : 0;
    out[at++] = (1 + 10 * (digits.charCodeAt(i) - 0x30) + second) ^ flip;
  }
  out[at++] = flip;
  return at;
}

/** Its days and its microseconds, in 40 bits each. */
function writeSpan(value: Interval, out: Uint8Array, at: number): number {
  const [days, micros] = intervalSpan(value);
  for (let i = 0; i < 5; i++) {
    out[at + i] = Math.floor((days + 2 ** 39) / 256 ** (4 - i)) % 256;
    out[at + 5 + i] = Math.floor(micros / 256 ** (4 - i)) % 256;
  }
  return at + INTERVAL_BYTES;
}
