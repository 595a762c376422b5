/** `extract`, `date_part` and `date_trunc`: the functions whose first argument names a unit. */
import { Decimal, POWERS_OF_TEN } from '../../table/types/decimal.js';
import { DAYS_A_MONTH, splitMicros, type Interval } from '../../table/types/interval.js';
import type { Value } from '../../table/schema.js';
import { canonicalInteger } from '../../table/types/integer.js';
import { MICROS } from '../../table/types/time.js';
import { timestampFromParts, timestampToParts } from '../../table/types/values.js';
import { problem, quote } from '../problems.js';
import { builtin, type Builtin, type SqlType } from './builtin.js';
import { checkedTimestamp, civil, dayOfYear, firstOfMonth, thursday, weekday } from './calendar.js';
import type { Integer } from './integers.js';
import { INTERVAL_TRUNCATIONS } from './intervals.js';

/** What each unit does to a value. */
type Units<T, R> = Record<string, (value: T) => R>;

export const CALENDAR_FIELDS = {
  millennium: (days) => Math.ceil(civil(days).year / 1000),
  century: (days) => Math.ceil(civil(days).year / 100),
  decade: (days) => Math.floor(civil(days).year / 10),
  year: (days) => civil(days).year,
  isoyear: (days) => civil(thursday(days)).year,
  quarter: (days) => Math.ceil(civil(days).month / 3),
  month: (days) => civil(days).month,
  week: (days) => Math.ceil(dayOfYear(thursday(days)) / 7),
  day: (days) => civil(days).day,
  doy: dayOfYear,
  dow: (days) => (weekday(days) + 1) % 7,
  isodow: (days) => weekday(days) + 1,
} satisfies Units<number, number>;

/** A field is a whole number. These count microseconds, and so many of its digits are a fraction. */
const FRACTION_DIGITS = new Map([
  ['second', 6],
  ['millisecond', 3],
  ['epoch', 6],
]);

const withinMinute = (micros: Integer): number => splitMicros(micros, MICROS.minute)[1];

const CLOCK_FIELDS: Units<Integer, number> = {
  hour: (micros) => splitMicros(micros, MICROS.hour)[0],
  minute: (micros) => (splitMicros(micros, MICROS.minute)[0] % 60) + 0,
  second: withinMinute,
  millisecond: withinMinute,
  microsecond: withinMinute,
};

/** The same units, of something that `part` takes from a value. */
function through<T, P, R>(part: (value: T) => P, units: Units<P, R>): Units<T, R> {
  return Object.fromEntries(
    Object.entries(units).map(([unit, apply]) => [unit, (value: T) => apply(part(value))]),
  );
}

function dateOf(moment: Integer): number {
  return typeof moment === 'number' ? Math.floor(moment / MICROS.day) : timestampToParts(moment)[0];
}

function timeOf(moment: Integer): number {
  return typeof moment === 'number'
    ? moment - dateOf(moment) * MICROS.day
    : timestampToParts(moment)[1];
}

const whole = (count: number): number => Math.trunc(count) + 0;

/** A year counts 365¼ days, and any other month 30. */
function intervalEpoch({ months, days, micros }: Interval): Integer {
  const quarterDays = 1461 * whole(months / 12) + 4 * (DAYS_A_MONTH * (months % 12) + days);
  return canonicalInteger(BigInt(quarterDays) * BigInt(MICROS.day / 4) + BigInt(micros));
}

const FIELDS: Record<'date' | 'timestamp' | 'time' | 'interval', Units<never, Integer>> = {
  date: { ...CALENDAR_FIELDS, epoch: (days: number) => days * 86_400 },
  timestamp: {
    ...through(dateOf, CALENDAR_FIELDS),
    epoch: (micros: Integer) => micros,
    ...through(timeOf, CLOCK_FIELDS),
  },
  time: { ...CLOCK_FIELDS, epoch: (micros: number) => micros },
  interval: {
    ...through(({ months }: Interval) => months, {
      millennium: (months) => whole(months / 12_000),
      century: (months) => whole(months / 1200),
      decade: (months) => whole(months / 120),
      year: (months) => whole(months / 12),
      quarter: (months) => whole((months % 12) / 3) + (months < 0 ? -1 : 1),
      month: (months) => whole(months % 12),
    }),
    week: ({ days }: Interval) => whole(days / 7),
    day: ({ days }: Interval) => days,
    epoch: intervalEpoch,
    ...through(({ micros }: Interval) => micros, CLOCK_FIELDS),
  },
};

function toYears(span: number, first: number): (days: number) => number {
  return (days) => {
    const { year } = civil(days);
    return firstOfMonth(year - ((year - first) % span), 1);
  };
}

function toMonths(span: number): (days: number) => number {
  return (days) => {
    const { year, month } = civil(days);
    return firstOfMonth(year, month - ((month - 1) % span));
  };
}

const FIRST_DAYS: Units<number, number> = {
  millennium: toYears(1000, 1),
  century: toYears(100, 1),
  decade: toYears(10, 0),
  year: toMonths(12),
  quarter: toMonths(3),
  month: (days) => days - civil(days).day + 1,
  week: (days) => days - weekday(days),
};

const TRUNCATIONS: Units<Integer, Integer> = Object.fromEntries([
  ...Object.entries(FIRST_DAYS).map(
    ([unit, first]) =>
      [unit, (moment: Integer) => checkedTimestamp(first(dateOf(moment)), 0)] as const,
  ),
  ...Object.entries({ ...MICROS, millisecond: 1000, microsecond: 1 }).map(([unit, span]) => {
    const truncate = (moment: Integer): Integer =>
      timestampFromParts(dateOf(moment), timeOf(moment) - (timeOf(moment) % span));
    return [unit, truncate] as const;
  }),
]);

function byUnit(name: string, takes: SqlType, gives: SqlType, all: Units<never, Value>): Builtin {
  const units = new Map(Object.entries(all));
  const find = (unit: string): ((value: never) => Value) => {
    const found = units.get(unit) ?? units.get(unit.toLowerCase().replace(/s$/, ''));
    if (found) return found;
    const hint = `use one of ${[...units.keys()].join(', ')}`;
    const article = takes === 'interval' ? 'an' : 'a';
    throw problem(`${name} has no unit ${quote(unit)} for ${article} ${takes}`, undefined, hint);
  };
  let last: { unit: string; apply: (value: never) => Value } | undefined;
  const run = (unit: string, value: never): Value => {
    if (last?.unit !== unit) last = { unit, apply: find(unit) };
    return last.apply(value);
  };
  const check = ([unit]: (Value | undefined)[]): void => {
    if (typeof unit === 'string') find(unit);
  };
  return builtin(name, ['text', takes], gives, run, { check });
}

function fieldsAs(
  type: keyof typeof FIELDS,
  make: (count: Integer, scale: number) => Value,
): Units<never, Value> {
  return Object.fromEntries(
    Object.entries(FIELDS[type]).map(([unit, field]) => {
      const scale = type === 'date' ? 0 : (FRACTION_DIGITS.get(unit) ?? 0);
      return [unit, (value: never) => make(field(value), scale)];
    }),
  );
}

export const FIELD_BUILTINS: Builtin[] = [
  ...(['date', 'timestamp', 'time', 'interval'] as const).map((type) =>
    byUnit(
      'extract',
      type,
      'decimal',
      fieldsAs(type, (count, scale) => new Decimal(count, scale)),
    ),
  ),
  ...(['timestamp', 'time', 'interval'] as const).map((type) =>
    byUnit(
      'date_part',
      type,
      'double',
      fieldsAs(type, (count, scale) => Number(count) / POWERS_OF_TEN[scale]),
    ),
  ),
  byUnit('date_trunc', 'timestamp', 'timestamp', TRUNCATIONS),
  byUnit('date_trunc', 'interval', 'interval', Object.fromEntries(INTERVAL_TRUNCATIONS)),
];
