/** Numbers to and from text, as PostgreSQL writes and reads them. */
import type { InputError } from '../../errors.js';
import { MAX_PLACES, parseDecimal, type Decimal } from '../../table/types/decimal.js';
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import { problem, quote } from '../problems.js';

const WHOLE = /^([+-]?)(\d(?:_?\d)*|0x(?:_?[\da-f])+|0o(?:_?[0-7])+|0b(?:_?[01])+)$/i;
const FRACTION = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** No double has more digits before its point, and reading longer ones takes too long. */
const MAX_DIGITS = 400;

export function invalidText(type: string, text: string, hint?: string): InputError {
  return problem(`${quote(text)} is not a valid ${type}`, undefined, hint);
}

/** Without the ASCII white space at its ends. */
export function trimBlanks(text: string): string {
  const isBlank = (at: number): boolean => ' \t\n\r\f\v'.includes(text[at]);
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(start)) start++;
  while (start < end && isBlank(end - 1)) end--;
  return text.slice(start, end);
}

export function wholeNumber(text: string): bigint | undefined {
  const match = text.length > MAX_DIGITS ? null : WHOLE.exec(text);
  if (!match) return undefined;
  const magnitude = BigInt(match[2].replaceAll('_', ''));
  return match[1] === '-' ? -magnitude : magnitude;
}

export function parseInteger(text: string): number | bigint {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  const value = wholeNumber(trimBlanks(text));
  if (value === undefined) throw invalidText('integer', text);
  if (value < MIN_INTEGER || value > MAX_INTEGER) {
    throw problem(`${quote(text)} is out of range for an integer`);
  }
  return canonicalInteger(value);
}

export function parseDouble(text: string): number {
  const trimmed = trimBlanks(text);
  const digits = FRACTION.exec(trimmed)?.[1];
  if (digits === undefined) {
    if (/^[+-]?nan$/i.test(trimmed)) return NaN;
    if (/^[+-]?inf(inity)?$/i.test(trimmed)) return trimmed[0] === '-' ? -Infinity : Infinity;
    throw invalidText('number', text);
  }
  const value = Number(trimmed);
  if (!Number.isFinite(value) || (value === 0 && /[1-9]/.test(digits))) {
    throw problem(`${quote(text)} is out of range for a double`);
  }
  return value;
}

export function readDecimal(text: string): Decimal {
  const trimmed = trimBlanks(text);
  const plain = wholeNumber(trimmed)?.toString() ?? trimmed.replace(/(?<=\d)_(?=\d)/g, '');
  const value = parseDecimal(plain);
  if (value) return value;
  if (!FRACTION.test(plain)) throw invalidText('number', text);
  throw problem(`${quote(text)} has over ${MAX_PLACES} digits before or after the point`);
}

export function formatDouble(value: number): string {
  if (Object.is(value, -0)) return '-0';
  const size = Math.abs(value);
  if (size === 0 || !Number.isFinite(size) || (size >= 1e-4 && size < 1e15)) return String(value);
  return value.toExponential().replace(/(?<=e[+-])\d$/, '0$&');
}

/** The shortest digits that give this finite double, and the power of ten of the first. */
export function decimalDigits(value: number): [digits: string, exponent: number] {
  const [mantissa, exponent] = Math.abs(value).toExponential().split('e');
  return [mantissa.replace('.', ''), Number(exponent)];
}

/** With no exponent. */
export function formatPlain(value: number): string {
  const plain = String(value);
  if (!plain.includes('e')) return plain;
  const [digits, exponent] = decimalDigits(value);
  const magnitude =
    exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : digits.padEnd(exponent + 1, '0');
  return value < 0 ? `-${magnitude}` : magnitude;
}
