/** Arithmetic with intervals and times of day. */
import { parseInterval } from '../../table/types/interval-text.js';
import {
  canonicalInterval,
  DAYS_A_MONTH,
  Interval,
  intervalOf,
} from '../../table/types/interval.js';
import { splitMicros } from '../../table/types/interval.js';
import { MICROS, roundHalfEven } from '../../table/types/time.js';
import { dateFromParts, timestampToParts } from '../../table/types/values.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin } from './builtin.js';
import { checkedDate, checkedTimestamp, civil, daysInMonth } from './calendar.js';
import { roundedQuotient } from './decimals.js';
import { divisionByZero, type Integer } from './integers.js';
import { invalidText } from './number-text.js';

const SECONDS_A_DAY = 86_400;

export function checkedInterval(months: number, days: number, micros: Integer): Interval {
  const interval = intervalOf(months, days, micros);
  if (interval) return interval;
  throw problem('interval out of range');
}

/** The arguments after the text are those of `parseInterval`. */
export function readInterval(...args: Parameters<typeof parseInterval>): Interval {
  const interval = parseInterval(...args);
  if (interval) return interval;
  throw invalidText('interval', args[0], "write it as '1 day 12 hours' or '1 day 12:00:00'");
}

/** The units of `INTERVAL '1 2' DAY TO HOUR`, smallest first, by the parser's bit for each. */
const FIELD_BITS = { second: 12, minute: 11, hour: 10, day: 3, month: 1, year: 2 };
const MINUTE_TO_SECOND = (1 << FIELD_BITS.minute) | (1 << FIELD_BITS.second);

function smallestField(fields: number): string {
  return Object.entries(FIELD_BITS).find(([, bit]) => fields & (1 << bit))?.[0] ?? 'second';
}

/** Reads a literal whose type names its units. */
export function readIntervalIn(text: string, fields: number): Interval {
  return readInterval(text, smallestField(fields), fields === MINUTE_TO_SECOND);
}

const MONTHS_IN = {
  millennium: 12_000,
  century: 1200,
  decade: 120,
  year: 12,
  quarter: 3,
  month: 1,
};

/** Each drops what is smaller than its unit. */
export const INTERVAL_TRUNCATIONS = new Map<string, (value: Interval) => Interval>([
  ...Object.entries(MONTHS_IN).map(
    ([unit, span]) =>
      [unit, ({ months }: Interval) => checkedInterval(months - (months % span), 0, 0)] as const,
  ),
  ['day', ({ months, days }) => new Interval(months, days, 0)],
  ...Object.entries({
    hour: MICROS.hour,
    minute: MICROS.minute,
    second: 1e6,
    millisecond: 1000,
    microsecond: 1,
  }).map(
    ([unit, span]) =>
      [
        unit,
        ({ months, days, micros }: Interval) =>
          checkedInterval(months, days, BigInt(micros) - (BigInt(micros) % BigInt(span))),
      ] as const,
  ),
]);

/** What a cast to `interval hour` or `interval(3)` does. */
export function fitInterval(value: Interval, fields: number, places = 6): Interval {
  const unit = smallestField(fields);
  if (unit !== 'second') return INTERVAL_TRUNCATIONS.get(unit)!(value);
  const step = BigInt(10 ** Math.max(0, 6 - places));
  return checkedInterval(
    value.months,
    value.days,
    roundedQuotient(BigInt(value.micros), step) * step,
  );
}

export function addMicros(a: Integer, b: Integer): Integer {
  const isSafe = typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a + b);
  return isSafe ? a + b : BigInt(a) + BigInt(b);
}

export function addIntervals(a: Interval, b: Interval): Interval {
  return checkedInterval(a.months + b.months, a.days + b.days, addMicros(a.micros, b.micros));
}

export function negateInterval({ months, days, micros }: Interval): Interval {
  return checkedInterval(-months, -days, -micros);
}

/** Scales each count in doubles. The fraction of a month becomes days, and that of a day time. */
function scaled(value: Interval, scale: (count: number) => number): Interval {
  const toMicros = (amount: number): number => roundHalfEven(amount * 1e6) / 1e6;
  const [months, days] = [scale(value.months), scale(value.days)];
  const monthRest = toMicros((months % 1) * DAYS_A_MONTH);
  const seconds = toMicros(((days % 1) + monthRest - Math.trunc(monthRest)) * SECONDS_A_DAY);
  return checkedInterval(
    Math.trunc(months),
    Math.trunc(days) + Math.trunc(monthRest) + Math.trunc(seconds / SECONDS_A_DAY),
    roundHalfEven(scale(Number(value.micros)) + (seconds % SECONDS_A_DAY) * 1e6),
  );
}

export function multiplyInterval(value: Interval, factor: number): Interval {
  return scaled(value, (count) => count * factor);
}

export function divideInterval(value: Interval, divisor: number): Interval {
  if (divisor === 0) throw divisionByZero();
  return scaled(value, (count) => count / divisor);
}

/** Moves one large unit into small ones if their signs differ. */
function ofOneSign(large: number, small: number, ratio: number): [large: number, small: number] {
  const sign = large * small < 0 ? Math.sign(large) : 0;
  return [large - sign, small + sign * ratio];
}

function justifyHours({ months, days, micros }: Interval): Interval {
  const [carried, rest] = splitMicros(micros, MICROS.day);
  return checkedInterval(months, ...ofOneSign(days + carried, rest, MICROS.day));
}

function justifyDays({ months, days, micros }: Interval): Interval {
  const carried = Math.trunc(days / DAYS_A_MONTH);
  return checkedInterval(...ofOneSign(months + carried, days % DAYS_A_MONTH, DAYS_A_MONTH), micros);
}

/** The same day of another month, or that month's last day if it is shorter. */
function addMonths(days: number, months: number): number {
  const { year, month, day } = civil(days);
  const index = year * 12 + month - 1 + months;
  const [toYear, toMonth] = [Math.floor(index / 12), (index % 12) + 1];
  return checkedDate(dateFromParts(toYear, toMonth, Math.min(day, daysInMonth(toYear, toMonth))));
}

function shift(moment: Integer, { months, days, micros }: Interval): Integer {
  const [date, time] = timestampToParts(moment);
  const [carried, rest] = splitMicros(micros, MICROS.day);
  const moved = months === 0 ? date : addMonths(date, months);
  return checkedTimestamp(moved + days + carried, time + rest);
}

/** A time of day goes round the clock, and takes no notice of months and days. */
export function shiftTime(time: number, { micros }: Interval): number {
  return (time + splitMicros(micros, MICROS.day)[1] + MICROS.day) % MICROS.day;
}

function between(a: Integer, b: Integer): Interval {
  const [[dateA, timeA], [dateB, timeB]] = [timestampToParts(a), timestampToParts(b)];
  return checkedInterval(0, ...ofOneSign(dateA - dateB, timeA - timeB, MICROS.day));
}

/** In years, months and days. A month that is borrowed is as long as the earlier moment's. */
function age(later: Integer, earlier: Integer): Interval {
  if (later < earlier) return negateInterval(age(earlier, later));
  const [[dateTo, timeTo], [dateFrom, timeFrom]] = [later, earlier].map(timestampToParts);
  const [to, from] = [civil(dateTo), civil(dateFrom)];
  const borrowsDay = Number(timeTo < timeFrom);
  const days = to.day - from.day - borrowsDay;
  const borrowsMonth = Number(days < 0);
  return new Interval(
    12 * (to.year - from.year) + to.month - from.month - borrowsMonth,
    days + borrowsMonth * daysInMonth(from.year, from.month),
    timeTo - timeFrom + borrowsDay * MICROS.day,
  );
}

/** The start of the bin that holds a moment, among bins of one length that begin at `origin`. */
function bin({ months, days, micros }: Interval, moment: Integer, origin: Integer): Integer {
  const stride = BigInt(days) * BigInt(MICROS.day) + BigInt(micros);
  if (months !== 0 || stride <= 0) {
    throw problem('date_bin takes a positive interval with no months or years');
  }
  const past = (((BigInt(moment) - BigInt(origin)) % stride) + stride) % stride;
  return checkedTimestamp(...timestampToParts(BigInt(moment) - past));
}

export const MAKE_INTERVAL_NAMES = ['years', 'months', 'weeks', 'days', 'hours', 'mins', 'secs'];

function makeInterval(...counts: Integer[]): Interval {
  const [years, months, weeks, days, , , seconds] = counts.map(Number);
  const minutes = BigInt(counts[4]) * 60n + BigInt(counts[5]);
  const { micros } = checkedInterval(0, 0, roundHalfEven(seconds * 1e6));
  const time = minutes * BigInt(MICROS.minute) + BigInt(micros);
  return checkedInterval(12 * years + months, 7 * weeks + days, time);
}

/** An operator that takes its operands in either order. */
function commuting(
  name: string,
  takes: Builtin['takes'],
  gives: Builtin['gives'],
  run: Builtin['run'],
): Builtin[] {
  const swapped = (b: never, a: never): ReturnType<typeof run> => run(a, b);
  return [builtin(name, takes, gives, run), builtin(name, takes.toReversed(), gives, swapped)];
}

const ONE = ['interval'] as const;
const TWO = ['interval', 'interval'] as const;
const MOMENTS = ['timestamp', 'timestamp'] as const;

export const INTERVAL_BUILTINS: Builtin[] = [
  builtin('+', TWO, 'interval', addIntervals),
  builtin('-', TWO, 'interval', (a: Interval, b: Interval) => addIntervals(a, negateInterval(b))),
  builtin('-', ONE, 'interval', negateInterval),
  ...commuting('*', ['interval', 'double'], 'interval', multiplyInterval),
  builtin('/', ['interval', 'double'], 'interval', divideInterval),
  ...commuting('+', ['timestamp', 'interval'], 'timestamp', shift),
  builtin('-', ['timestamp', 'interval'], 'timestamp', (a: Integer, b: Interval) =>
    shift(a, negateInterval(b)),
  ),
  builtin('-', MOMENTS, 'interval', between, SAFE),
  ...commuting('+', ['time', 'interval'], 'time', shiftTime),
  builtin('-', ['time', 'interval'], 'time', (a: number, b: Interval) =>
    shiftTime(a, negateInterval(b)),
  ),
  builtin(
    '-',
    ['time', 'time'],
    'interval',
    (a: number, b: number) => new Interval(0, 0, a - b),
    SAFE,
  ),
  ...commuting('+', ['date', 'time'], 'timestamp', checkedTimestamp),
  builtin('age', MOMENTS, 'interval', age, SAFE),
  builtin('date_bin', ['interval', ...MOMENTS], 'timestamp', bin),
  builtin('justify_hours', ONE, 'interval', justifyHours),
  builtin('justify_days', ONE, 'interval', justifyDays),
  builtin('justify_interval', ONE, 'interval', canonicalInterval, SAFE),
  builtin(
    'make_interval',
    [...Array<'integer'>(6).fill('integer'), 'double'],
    'interval',
    makeInterval,
  ),
];
