/** Dates and times from text, with no help from the machine's time zone or locale. */
import { roundHalfEven } from '../../table/types/time.js';
import {
  dateFromParts,
  MAX_DATE,
  MILLIS_A_DAY,
  MIN_DATE,
  timestampFromParts,
} from '../../table/types/values.js';
import { MICROS_A_DAY } from '../../table/types/time.js';
import { monthNamed } from './months.js';
import type { DateOrder } from '../options.js';

export interface Moment {
  /** Days since 1970 in each order; the same unless the date is spelled like 01/02/2024. */
  days: Record<DateOrder, number | undefined>;
  /** Microseconds from that midnight, less the offset; undefined if no time is given. */
  micros: number | undefined;
  zoned: boolean;
  /** What reading it takes for granted. With any, it is read only where a type was asked for. */
  liberty?: 'century' | 'rounding' | 'serial' | 'spelling';
  /** Whether the year may well be the first of three short numbers, as in 25-01-13. */
  mayLeadWithYear?: boolean;
}

type Day = Pick<Moment, 'days' | 'liberty' | 'mayLeadWithYear'> & { length: number };

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})/;
const DAY_THEN_NAME = /^(\d\d?)[- ]([a-z]{3,9})\.?,?[- ](\d{4})/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})/i;

const SHORT_YEAR = /^(\d\d?)([-/.])(\d\d?)\2(\d\d)(?!\d)/;
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const ORDINAL = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er)?`;
const NAME = String.raw`(?<name>\p{L}{3,10})\.?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)(?!\d)`;
const RARE_SPELLINGS = [
  String.raw`${ORDINAL}\.?[-/ ]?(?:of |de )?${NAME},?[-/ ]?(?:de )?${YEAR}`,
  String.raw`${NAME}[-/ ]${ORDINAL},?[-/ ]${YEAR}`,
  String.raw`(?<year>\d{4})[-/ ]${NAME}[-/ ]${ORDINAL}`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)`,
  String.raw`(?<year>\d{4})(?:\. ?|年|년 ?)(?<month>\d\d?)(?:\. ?|月|월 ?)(?<day>\d\d?)[.日일]?`,
  String.raw`(?<day>\d\d?)\. (?<month>\d\d?)\. (?<year>\d{4})`,
].map((pattern) => new RegExp(`^${pattern}`, 'iu'));

const TIME =
  /^(?:T|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,12}))?)?(?:[ \u202f]?([AP])M)?(?: ?(Z|UTC|GMT|([-+])(\d\d)(?::?([0-5]\d))?))?$/i;
const SERIAL = /^[1-7]\d{4}(\.\d+)?$/;
/** The days from a spreadsheet's day 0 to 1970, for dates from March 1900 on. */
export const SPREADSHEET_EPOCH = 25_569;
const LONGEST = 64;
/** As in PostgreSQL, the years 70 to 99 are of the 1900s. */
export const FIRST_SHORT_YEAR = 1970;

function fullYear(digits: string): number {
  if (digits.length > 2) return +digits;
  return 1900 + +digits + (1900 + +digits < FIRST_SHORT_YEAR ? 100 : 0);
}

function inAnyOrder(days: number | undefined): Moment['days'] {
  return { dmy: days, mdy: days, ymd: days };
}

function inEitherOrder(first: string, second: string, year: string): Moment['days'] {
  const dmy = dateFromParts(fullYear(year), +second, +first);
  return { dmy, mdy: dateFromParts(fullYear(year), +first, +second), ymd: undefined };
}

/** The date at the start of the text, in a spelling that may be guessed. */
function commonDay(text: string): Day | undefined {
  let days: number | undefined;
  let match: RegExpExecArray | null;
  if ((match = YEAR_FIRST.exec(text))) {
    // 2024.1.5 is as likely to be a version.
    if (match[2] === '.' && match[0].length < 10) return undefined;
    days = dateFromParts(+match[1], +match[3], +match[4]);
  } else if ((match = YEAR_LAST.exec(text))) {
    return { days: inEitherOrder(match[1], match[3], match[4]), length: match[0].length };
  } else if ((match = DAY_THEN_NAME.exec(text))) {
    days = dateFromParts(+match[3], monthNamed(match[2], 'English'), +match[1]);
  } else if ((match = NAME_THEN_DAY.exec(text))) {
    days = dateFromParts(+match[3], monthNamed(match[1], 'English'), +match[2]);
  }
  return days === undefined ? undefined : { days: inAnyOrder(days), length: match![0].length };
}

function rareDay(text: string): Day | undefined {
  const weekday = WEEKDAY.exec(text)?.[0].length ?? 0;
  const rest = text.slice(weekday);
  const common = weekday > 0 && commonDay(rest);
  if (common) return { ...common, length: weekday + common.length, liberty: 'spelling' };
  const short = SHORT_YEAR.exec(rest);
  if (short) {
    const [{ length }, first, separator, second, third] = short;
    const ymd = first.length === 2 ? dateFromParts(fullYear(first), +second, +third) : undefined;
    const days = { ...inEitherOrder(first, second, third), ymd };
    const mayLeadWithYear = separator === '-';
    return { days, length: weekday + length, liberty: 'century', mayLeadWithYear };
  }
  for (const pattern of RARE_SPELLINGS) {
    const match = pattern.exec(rest);
    if (!match) continue;
    const { year, month, name, day } = match.groups!;
    const days = dateFromParts(fullYear(year), name ? monthNamed(name, 'any') : +month, +day);
    const liberty = year.length === 2 ? 'century' : 'spelling';
    return { days: inAnyOrder(days), length: weekday + match[0].length, liberty };
  }
  return undefined;
}

/**
 * The number that a spreadsheet shows for a date whose format was lost: 45670, or 45670.5 for noon.
 */
function serialMoment(text: string): Moment {
  const millis = Math.round(Number(text) * MILLIS_A_DAY);
  const days = inAnyOrder(Math.floor(millis / MILLIS_A_DAY) - SPREADSHEET_EPOCH);
  return { days, micros: 1000 * (millis % MILLIS_A_DAY), zoned: false, liberty: 'serial' };
}

function parseUncached(text: string): Moment | undefined {
  if (SERIAL.test(text)) return serialMoment(text);
  const day = commonDay(text) ?? rareDay(text);
  if (!day) return undefined;
  const { days, length, mayLeadWithYear } = day;
  let { liberty } = day;
  if (length === text.length) {
    return { days, micros: undefined, zoned: false, liberty, mayLeadWithYear };
  }
  const time = TIME.exec(text.slice(length));
  if (!time) return undefined;
  const [, hours, minutes, seconds = '0', fraction, half, zone, sign, zoneHours, zoneMinutes] =
    time;
  if (+hours > (half ? 12 : 23) || +minutes > 59 || +seconds > 59 || +zoneHours > 15) {
    return undefined;
  }
  const hour = half ? (+hours % 12) + (half.toUpperCase() === 'P' ? 12 : 0) : +hours;
  const offset = sign ? (sign === '-' ? -1 : 1) * (+zoneHours * 60 + +(zoneMinutes ?? 0)) : 0;
  const wholeSeconds = (hour * 60 + +minutes - offset) * 60 + +seconds;
  const exactMicros = fraction ? +fraction.padEnd(12, '0') / 1e6 : 0;
  if (!Number.isInteger(exactMicros)) liberty ??= 'rounding';
  const micros = wholeSeconds * 1e6 + roundHalfEven(exactMicros);
  return { days, micros, zoned: zone !== undefined, liberty, mayLeadWithYear };
}

let lastText = '';
let lastMoment: Moment | undefined;

/** Remembers its last answer, since each of a column's possible readings asks in turn. */
export function parseMoment(text: string): Moment | undefined {
  if (text.length > LONGEST) return undefined;
  if (text !== lastText) lastMoment = parseUncached((lastText = text).trim());
  return lastMoment;
}

export function isDateInRange(days: number): boolean {
  return days >= MIN_DATE && days <= MAX_DATE;
}

export function timestampOfMoment(moment: Moment, order: DateOrder): number | bigint | undefined {
  const days = moment.days[order];
  const micros = moment.micros ?? 0;
  if (days === undefined || !isDateInRange(days + Math.floor(micros / MICROS_A_DAY))) {
    return undefined;
  }
  return timestampFromParts(days, micros);
}
