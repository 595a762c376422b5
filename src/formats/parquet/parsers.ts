/** Parquet's dates, times and durations as cells, to the last digit, and its strings. */
import type { ParquetParsers } from 'hyparquet';
import { decimalOf } from '../../table/types/decimal.js';
import { intervalOf } from '../../table/types/interval.js';
import { canonicalInteger } from '../../table/types/integer.js';
import { dateFromParts, formatTimestamp } from '../../table/types/values.js';
import { MICROS_A_DAY } from '../../table/types/time.js';
import { timestampToParts } from '../../table/types/values.js';
import { isDateInRange } from '../cells/dates.js';
import { cellText, type Cell } from '../records.js';

/**
 * A date, a time or an interval as a finished cell. Inside a nested value it is written as text.
 */
export class TemporalValue {
  constructor(readonly cell: Cell) {}

  toJSON(): string {
    return cellText(this.cell);
  }
}

/** The calendar repeats every 400 years. */
const MILLIS_A_CYCLE = 146_097 * 86_400_000;
/** Writers use the largest values of 32 and 64 bits for infinity. */
const INFINITE = { days: 2 ** 31 - 1, micros: 2n ** 63n - 1n };

/** A date outside the years 1 to 9999 is text. It may be beyond what a Date holds. */
function farDate(millis: number, isInfinite: boolean): string {
  if (isInfinite) return millis > 0 ? 'infinity' : '-infinity';
  const cycles = Math.floor(millis / MILLIS_A_CYCLE);
  const near = new Date(millis - cycles * MILLIS_A_CYCLE).toISOString();
  const year = Number(near.slice(0, 4)) + 400 * cycles;
  const digits =
    year === 0 ? '0000' : (year < 0 ? '-' : '+') + String(Math.abs(year)).padStart(6, '0');
  return digits + near.slice(4);
}

function fromMicros(micros: bigint): TemporalValue {
  const value = canonicalInteger(micros);
  const fits = isDateInRange(timestampToParts(value)[0]);
  if (fits) return new TemporalValue({ kind: 'timestamp', value });
  const isInfinite = micros >= INFINITE.micros || micros <= -INFINITE.micros;
  return new TemporalValue(farDate(Number(micros / 1000n), isInfinite));
}

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const text = (bytes?: Uint8Array): string | undefined => bytes && strictUtf8.decode(bytes);

export const PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (millis) => fromMicros(millis * 1000n),
  timestampFromMicroseconds: fromMicros,
  timestampFromNanoseconds(nanos) {
    if (nanos % 1000n === 0n) return fromMicros(nanos / 1000n);
    const whole = fromMicros(nanos / 1000n);
    if (typeof whole.cell === 'string') return whole;
    const fraction = ((nanos % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
    const seconds = formatTimestamp(canonicalInteger((nanos - fraction) / 1000n));
    return new TemporalValue(`${seconds}.${String(fraction).padStart(9, '0')}`);
  },
  dateFromDays: (days) =>
    new TemporalValue(
      isDateInRange(days)
        ? { kind: 'date', value: days }
        : farDate(days * 86_400_000, Math.abs(days) >= INFINITE.days).split('T')[0],
    ),
  stringFromBytes: text,
  jsonFromBytes: text,
};

/** A duration that is finer than a microsecond, or too long, is text. */
function duration(nanos: bigint): Cell {
  const [day, micros] = [86_400_000_000n, nanos / 1000n];
  const value = nanos % 1000n === 0n && intervalOf(0, Number(micros / day), Number(micros % day));
  return value
    ? { kind: 'interval', text: String(value) }
    : `${String(decimalOf(nanos, 9))} seconds`;
}

function month(months: bigint): Cell {
  const [year, index] = [1970 + Math.floor(Number(months) / 12), ((Number(months) % 12) + 12) % 12];
  const value = dateFromParts(year, index + 1, 1);
  return value === undefined ? `${year}-${index + 1}` : { kind: 'date', value };
}

type Count = (count: bigint) => Cell;

export const DURATIONS = new Map<string, Count>(
  ['ns', 'us', 'ms', 's'].map((unit, i) => [unit, (count) => duration(count * 1000n ** BigInt(i))]),
);
export const PERIODS = new Map<string, Count>([
  ['D', (days) => (PARSERS.dateFromDays!(Number(days)) as TemporalValue).cell],
  ['M', month],
  ['Q-DEC', (quarters) => month(3n * quarters)],
  ['Y-DEC', (years) => month(12n * years)],
  ['A-DEC', (years) => month(12n * years)],
]);

/** Spark overflows on far dates, and leaves a day before the Julian calendar's first. */
export function checkedInt96(value: unknown): unknown {
  const { cell } = value as TemporalValue;
  if (typeof cell !== 'string' || !(parseInt(cell) < -4000)) return value;
  throw new Error('an INT96 timestamp has overflowed; write the file with INT64 timestamps');
}

export function interval(bytes: Buffer): TemporalValue {
  const [months, days, millis] = [0, 4, 8].map((at) => bytes.readUInt32LE(at));
  const text = `P${months}M${days}DT${millis / 1000}S`;
  return new TemporalValue(
    intervalOf(months, days, 1000 * millis) ? { kind: 'interval', text } : text,
  );
}

/** A time that is finer than a microsecond is text. */
export function timeOfDay(ticks: number, digits: number): TemporalValue {
  const micros = (ticks * 10 ** Math.max(0, 6 - digits)) / 10 ** Math.max(0, digits - 6);
  if (Number.isInteger(micros) && micros >= 0 && micros <= MICROS_A_DAY) {
    return new TemporalValue({ kind: 'time', value: micros });
  }
  const seconds = Math.floor(ticks / 10 ** digits);
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  const clock = parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':');
  const fraction = String(ticks % 10 ** digits).padStart(digits, '0');
  return new TemporalValue(`${clock}.${fraction}`.replace(/\.?0*$/, ''));
}
