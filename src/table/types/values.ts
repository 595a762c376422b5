/** The order of values, and the form in which users see them. */
import { compareDecimals, Decimal, trimScale } from './decimal.js';
import { canonicalInterval, compareIntervals, type Interval } from './interval.js';
import type { ColumnType, Value } from '../schema.js';
import { canonicalInteger } from './integer.js';
import { compareText } from './text.js';
import { formatTime, MICROS_A_DAY } from './time.js';

/** A value as the library returns it: dates, times and intervals are text. */
export type OutputValue = null | boolean | number | bigint | string;

export const MILLIS_A_DAY = 86_400_000;
/** Dates run from 0001-01-01 to 9999-12-31, so that ISO text always has four digits of year. */
export const MIN_DATE = -719_162;
export const MAX_DATE = 2_932_896;

/** PostgreSQL's ascending order for two values of one type: NaN after numbers, NULL last. */
export function compareValues(a: Value, b: Value): number {
  if (a === b) return 0;
  if (a === null) return 1;
  if (b === null) return -1;
  if (typeof a === 'string') return compareText(a, b as string);
  if (typeof a === 'object') {
    return a instanceof Decimal
      ? compareDecimals(a, b as Decimal)
      : compareIntervals(a, b as Interval);
  }
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(a !== a) - Number(b !== b);
}

/** As grouping sees it: NULL equals NULL, NaN equals NaN, 0 equals -0, and 1.5 equals 1.50. */
export function sameValue(a: Value, b: Value): boolean {
  if (a === b) return true;
  return typeof a === 'object' ? compareValues(a, b) === 0 : a !== a && b !== b;
}

/** One form for decimals, or intervals, that are equal. Any other value is left as it is. */
export function canonicalValue(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  return value instanceof Decimal ? trimScale(value) : canonicalInterval(value);
}

/** What stands for a value in a Set or a Map: equal values of one type give the same. */
export function setKey(value: Value): OutputValue {
  if (typeof value !== 'object' || value === null) return value;
  if (isShort(value)) return value.toNumber();
  const canonical = canonicalValue(value);
  return isShort(canonical) ? canonical.toNumber() : String(canonical);
}

/** No two decimals of up to 15 digits have the same nearest double. */
function isShort(value: Value): value is Decimal {
  if (!(value instanceof Decimal) || value.scale > 22) return false;
  return typeof value.units === 'number' && Math.abs(value.units) < 1e15;
}

/** Days since 1970 of a calendar date, or undefined if there is no such date. */
export function dateFromParts(year: number, month: number, day: number): number | undefined {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1) return undefined;
  // Date.UTC takes the years below 100 for 19xx. The calendar repeats every 146,097 days.
  const days = Date.UTC(year + 400, month - 1, day) / MILLIS_A_DAY;
  return day > 28 && days >= Date.UTC(year + 400, month, 1) / MILLIS_A_DAY
    ? undefined
    : days - 146_097;
}

export function timestampFromParts(days: number, microsOfDay: number): number | bigint {
  if (Math.abs(days) < 100_000) return days * MICROS_A_DAY + microsOfDay;
  return canonicalInteger(BigInt(days) * BigInt(MICROS_A_DAY) + BigInt(microsOfDay));
}

export function timestampToParts(micros: number | bigint): [days: number, microsOfDay: number] {
  if (typeof micros === 'number') {
    // Exact: a safe integer over a day's microseconds is never rounded up to a whole number.
    const days = Math.floor(micros / MICROS_A_DAY);
    return [days, micros - days * MICROS_A_DAY];
  }
  const rest = Number(micros % BigInt(MICROS_A_DAY));
  const microsOfDay = (rest + MICROS_A_DAY) % MICROS_A_DAY;
  return [Math.round((Number(micros) - microsOfDay) / MICROS_A_DAY), microsOfDay];
}

let lastDate = { days: 0, text: '1970-01-01' };

/** Neighbouring rows often have the same date, and `Date` is slow. */
export function formatDate(days: number): string {
  if (days !== lastDate.days) {
    lastDate = { days, text: new Date(days * MILLIS_A_DAY).toISOString().slice(0, 10) };
  }
  return lastDate.text;
}

/** `2024-01-31T09:30:00`, with a fraction of a second only if there is one. */
export function formatTimestamp(micros: number | bigint): string {
  const [days, microsOfDay] = timestampToParts(micros);
  return `${formatDate(days)}T${formatTime(microsOfDay)}`;
}

/** `decimals` says whether a decimal becomes the nearest number, or text with every digit. */
export function toOutput(
  value: Value,
  type: ColumnType,
  decimals: 'number' | 'string' = 'number',
): OutputValue {
  if (value === null) return null;
  if (typeof value === 'object') {
    return value instanceof Decimal && decimals === 'number' ? value.toNumber() : value.toString();
  }
  if (type === 'date') return formatDate(value as number);
  if (type === 'time') return formatTime(value as number);
  return type === 'timestamp' ? formatTimestamp(value as number | bigint) : value;
}
