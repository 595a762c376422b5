/** Dates and timestamps: their range, their parts, and reading them from ISO text. */
import { MICROS, parseTime, roundHalfEven } from '../../table/types/time.js';
import { dateFromParts, MAX_DATE, MIN_DATE } from '../../table/types/values.js';
import { MICROS_A_DAY } from '../../table/types/time.js';
import { timestampFromParts } from '../../table/types/values.js';
import { problem } from '../problems.js';
import type { Integer } from './integers.js';
import { invalidText, trimBlanks } from './number-text.js';

const ISO =
  /^(\d{4})(?:[-/](\d\d?)[-/](\d\d?)|(\d\d)(\d\d))(?:(?:T| +)(\d\d?):(\d\d?)(?::(\d\d?)(\.\d*)?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

export function checkedDate(days: Integer | undefined): number {
  if (days !== undefined && days >= MIN_DATE && days <= MAX_DATE) return Number(days);
  throw problem('date out of range: there is no such day in the years 1 to 9999');
}

/** `micros` may be negative, or more than a day. */
export function checkedTimestamp(days: number, micros: number): Integer {
  const carried = Math.floor(micros / MICROS_A_DAY);
  return timestampFromParts(checkedDate(days + carried), micros - carried * MICROS_A_DAY);
}

/** Years are counted from 1 March here, so that a leap day is always a year's last. */
const DAYS_FROM_MARCH_OF_YEAR_0 = 719_468;
const DAYS_IN = { year: 365, fourYears: 1461, century: 36_524, fourCenturies: 146_097 };

/** From March, months have 31, 30, 31, 30 and 31 days, again and again: 153 in every five. */
const daysBeforeMonth = (fromMarch: number): number => ((153 * fromMarch + 2) / 5) | 0;

/** A day's place in the calendar. */
export function civil(days: number): { year: number; month: number; day: number } {
  let rest = days + DAYS_FROM_MARCH_OF_YEAR_0;
  const cycles = Math.floor(rest / DAYS_IN.fourCenturies);
  rest = (rest - cycles * DAYS_IN.fourCenturies) | 0;
  const centuries = Math.min(3, (rest / DAYS_IN.century) | 0);
  rest -= centuries * DAYS_IN.century;
  const fours = (rest / DAYS_IN.fourYears) | 0;
  rest -= fours * DAYS_IN.fourYears;
  const years = Math.min(3, (rest / DAYS_IN.year) | 0);
  rest -= years * DAYS_IN.year;
  const fromMarch = ((5 * rest + 2) / 153) | 0;
  const isNextYear = fromMarch >= 10;
  return {
    year: 400 * cycles + 100 * centuries + 4 * fours + years + (isNextYear ? 1 : 0),
    month: isNextYear ? fromMarch - 9 : fromMarch + 3,
    day: rest - daysBeforeMonth(fromMarch) + 1,
  };
}

export function firstOfMonth(year: number, month: number): number {
  if (!(year >= 1 && year <= 9999 && month >= 1 && month <= 12)) return checkedDate(undefined);
  const years = month < 3 ? year - 1 : year;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  const days = years * DAYS_IN.year + leapDays + daysBeforeMonth((month + 9) % 12);
  return days - DAYS_FROM_MARCH_OF_YEAR_0;
}

export function daysInMonth(year: number, month: number): number {
  // Day 0 is the last of the month before. The calendar repeats every 400 years.
  return new Date(Date.UTC(2000 + (year % 400), month, 0)).getUTCDate();
}

/** 0 for Monday. 1970-01-01 was a Thursday. */
export const weekday = (days: number): number => (((days + 3) % 7) + 7) % 7;
export const dayOfYear = (days: number): number => days - firstOfMonth(civil(days).year, 1) + 1;
/** An ISO week belongs to the year of its Thursday. */
export const thursday = (days: number): number => days - weekday(days) + 3;

function parseMoment(text: string, type: string): [days: number, micros: number, zone: string] {
  const match = ISO.exec(trimBlanks(text));
  if (match) {
    const [year, month, day] = [match[1], match[2] ?? match[4], match[3] ?? match[5]].map(Number);
    const [hour, minute, second] = match.slice(6, 9).map((part) => Number(part ?? 0));
    const fraction = roundHalfEven(Number(`0${match[9] ?? ''}`) * 1e6);
    const micros = hour * MICROS.hour + minute * MICROS.minute + second * 1e6 + fraction;
    const days = dateFromParts(year, month, day);
    if (days !== undefined && minute < 60 && second <= 60 && micros <= MICROS_A_DAY) {
      return [days, micros, match[10] ?? ''];
    }
  }
  throw invalidText(type, text, 'write it as 2024-01-31 or 2024-01-31 09:30:00');
}

export function parseDate(text: string): number {
  return parseMoment(text, 'date')[0];
}

export function parseTimestamp(text: string): Integer {
  const [days, micros, zone] = parseMoment(text, 'timestamp');
  // PostgreSQL would drop the offset without a word.
  if (/[1-9]/.test(zone))
    throw invalidText('timestamp', text, 'timestamps have no time zone, so write it in UTC');
  return checkedTimestamp(days, micros);
}

/** A date before the time is passed over. */
export function readTime(text: string): number {
  const [, date, time] = /^(\d{4}-\d\d-\d\d )?(.*)/s.exec(trimBlanks(text))!;
  if (date) parseDate(date);
  const micros = parseTime(time);
  if (micros === undefined) throw invalidText('time', text, 'write it as 09:30 or 09:30:00');
  return micros;
}

export function timestampOf(date: Date): Integer {
  if (Number.isNaN(date.getTime())) throw problem('an invalid Date is not a timestamp');
  const days = Math.floor(date.getTime() / 86_400_000);
  return checkedTimestamp(days, (date.getTime() - days * 86_400_000) * 1000);
}
