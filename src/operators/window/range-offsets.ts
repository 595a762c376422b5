/** The arithmetic of `RANGE … PRECEDING`. It is exact, and never out of range. */
import { storedType, type SqlType } from '../../sql/builtins/builtin.js';
import { civil, daysInMonth } from '../../sql/builtins/calendar.js';
import { addDecimals, subtractDecimals, wholeDecimal } from '../../sql/builtins/decimals.js';
import type { Integer } from '../../sql/builtins/integers.js';
import { addMicros } from '../../sql/builtins/intervals.js';
import { problem } from '../../sql/problems.js';
import { Decimal } from '../../table/types/decimal.js';
import { Interval, intervalSpan } from '../../table/types/interval.js';
import type { Value } from '../../table/schema.js';
import { dateFromParts, timestampToParts } from '../../table/types/values.js';
import { MICROS_A_DAY } from '../../table/types/time.js';

export interface RangeOffset {
  /** A value of the window's order, not NULL, in the form that compares with `limit`'s. */
  coordinate(value: Value): Value;
  /** That value, moved by the offset. */
  limit(value: Value): Value;
}

const DAYS_IN_400_YEARS = 146_097;

function microsOf(days: number, micros: Integer): Integer {
  const whole = days * MICROS_A_DAY;
  return addMicros(
    Number.isSafeInteger(whole) ? whole : BigInt(days) * BigInt(MICROS_A_DAY),
    micros,
  );
}

const lengthOf = (interval: Value): Integer => microsOf(...intervalSpan(interval as Interval));

/** The same day of another month, or that month's last, in any year at all. */
function monthsLater(days: number, months: number): number {
  if (months === 0) return days;
  const { year, month, day } = civil(days);
  const index = year * 12 + month - 1 + months;
  const cycles = Math.floor(index / 4800) - 1;
  const inCycle = index - 4800 * cycles;
  const [toYear, toMonth] = [Math.floor(inCycle / 12), (inCycle % 12) + 1];
  const toDay = Math.min(day, daysInMonth(toYear, toMonth));
  return dateFromParts(toYear, toMonth, toDay)! + cycles * DAYS_IN_400_YEARS;
}

function checkOffset(size: Integer): void {
  // Written so that NaN fails.
  if (!(size >= 0)) throw problem('invalid preceding or following size in window function');
}

const unchanged = (value: Value): Value => value;

/**
 * `sign` says whether the offset is added or subtracted. `open` is the infinity that lets every row
 * in, which is the limit where an infinite offset leads back from an infinite value.
 */
export function rangeOffset(type: SqlType, offset: Value, sign: number, open: number): RangeOffset {
  if (offset instanceof Interval) return intervalOffset(type, offset, sign);
  if (offset instanceof Decimal) {
    checkOffset(offset.units);
    const coordinate = (value: Value): Decimal =>
      value instanceof Decimal ? value : wholeDecimal(value as Integer);
    const limit = (value: Value): Value => {
      const base = coordinate(value);
      const moved = (sign > 0 ? addDecimals : subtractDecimals)(base, offset);
      return Number.isNaN(moved.units) && !Number.isNaN(base.units) ? wholeDecimal(open) : moved;
    };
    return { coordinate, limit };
  }
  const size = offset as Integer;
  checkOffset(size);
  const step = sign > 0 ? size : -size;
  const limit = (value: Value): Value => {
    if (storedType(type) === 'integer') return addMicros(value as Integer, step);
    const moved = (value as number) + (step as number);
    return Number.isNaN(moved) && !Number.isNaN(value) ? open : moved;
  };
  return { coordinate: unchanged, limit };
}

function intervalOffset(type: SqlType, offset: Interval, sign: number): RangeOffset {
  // A time of day takes no notice of months and days, and does not go round the clock here.
  const size = type === 'time' ? offset.micros : lengthOf(offset);
  checkOffset(size);
  if (type === 'time' || type === 'interval') {
    const coordinate = type === 'time' ? unchanged : lengthOf;
    const step = sign > 0 ? size : -size;
    return { coordinate, limit: (value) => addMicros(coordinate(value) as Integer, step) };
  }
  const coordinate = type === 'date' ? (days: Value) => microsOf(days as number, 0) : unchanged;
  const limit = (value: Value): Value => {
    const [date, time] = timestampToParts(coordinate(value) as Integer);
    const days = monthsLater(date, sign * offset.months) + sign * offset.days;
    return addMicros(microsOf(days, time), sign > 0 ? offset.micros : -offset.micros);
  };
  return { coordinate, limit };
}
