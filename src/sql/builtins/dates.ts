/** Arithmetic on dates, and making dates and times from numbers. */
import { MICROS, roundHalfEven } from '../../table/types/time.js';
import { dateFromParts } from '../../table/types/values.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin } from './builtin.js';
import { checkedDate, checkedTimestamp } from './calendar.js';
import { addIntegers, type Integer } from './integers.js';

/** PostgreSQL counts from 2000, and so rounds a double's last bits there. */
const DAYS_TO_2000 = 10_957;

function addDays(a: Integer, b: Integer): number {
  return checkedDate(addIntegers(a, b));
}

function makeDate(year: Integer, month: Integer, day: Integer): number {
  return checkedDate(dateFromParts(Number(year), Number(month), Number(day)));
}

function makeTime(hour: Integer, minute: Integer, seconds: number): number {
  const rest = roundHalfEven(seconds * 1e6);
  const micros = Number(hour) * MICROS.hour + Number(minute) * MICROS.minute + rest;
  const valid = hour >= 0 && minute >= 0 && minute < 60 && rest >= 0 && rest <= MICROS.minute;
  if (valid && micros <= MICROS.day) return micros;
  throw problem('time out of range: there is no such time of day');
}

function makeTimestamp(
  ...[year, month, day, ...time]: [...Parameters<typeof makeDate>, ...Parameters<typeof makeTime>]
): Integer {
  return checkedTimestamp(makeDate(year, month, day), makeTime(...time));
}

function fromEpoch(seconds: number): Integer {
  const micros = roundHalfEven((seconds - DAYS_TO_2000 * 86_400) * 1e6);
  const rest = micros % MICROS.day;
  return checkedTimestamp(DAYS_TO_2000 + Math.round((micros - rest) / MICROS.day), rest);
}

const DATE_PARTS = ['integer', 'integer', 'integer'] as const;
const TIME_PARTS = ['integer', 'integer', 'double'] as const;

export const DATE_BUILTINS: Builtin[] = [
  builtin('+', ['date', 'integer'], 'date', addDays),
  builtin('+', ['integer', 'date'], 'date', addDays),
  builtin('-', ['date', 'integer'], 'date', (date: number, days: Integer) =>
    checkedDate(date - Number(days)),
  ),
  builtin('-', ['date', 'date'], 'integer', (a: number, b: number) => a - b, SAFE),
  builtin('make_date', DATE_PARTS, 'date', makeDate),
  builtin('make_time', TIME_PARTS, 'time', makeTime),
  builtin('make_timestamp', [...DATE_PARTS, ...TIME_PARTS], 'timestamp', makeTimestamp),
  builtin('to_timestamp', ['double'], 'timestamp', fromEpoch),
];
