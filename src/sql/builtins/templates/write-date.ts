/** `to_char` for timestamps, and for intervals and times. */
import { DAYS_A_MONTH, splitMicros, type Interval } from '../../../table/types/interval.js';
import { MICROS } from '../../../table/types/time.js';
import { timestampToParts } from '../../../table/types/values.js';
import { CALENDAR_FIELDS as CALENDAR } from '../fields.js';
import type { Integer } from '../integers.js';
import { MONTHS, readDateTemplate, WEEKDAYS, type DatePattern } from './date-patterns.js';
import { remembering } from './template.js';

/** How each pattern gets its number or word from a value, and the width to which that is padded. */
type Patterns<T> = Record<string, [read: (value: T) => number | string, width: number]>;

const JULIAN_1970 = 2_440_588;

const hourOf = (micros: Integer): number => splitMicros(micros, MICROS.hour)[0];
const fractionOf = (micros: Integer): number => splitMicros(micros, MICROS.second)[1];
const isMorning = (micros: Integer): boolean => hourOf(micros) % 24 < 12;

const CLOCK: Patterns<Integer> = {
  HH24: [hourOf, 2],
  MI: [(micros) => splitMicros(micros, MICROS.minute)[0] % 60, 2],
  SS: [(micros) => splitMicros(micros, MICROS.second)[0] % 60, 2],
  MS: [(micros) => Math.trunc(fractionOf(micros) / 1000), 3],
  US: [fractionOf, 6],
};
for (const name of ['HH', 'HH12']) CLOCK[name] = [(micros) => hourOf(micros) % 12 || 12, 2];
for (const name of ['SSSS', 'SSSSS']) CLOCK[name] = [(micros) => splitMicros(micros, 1e6)[0], 1];
for (const name of ['AM', 'PM']) CLOCK[name] = [(micros) => (isMorning(micros) ? 'AM' : 'PM'), 0];
for (const name of ['A.M.', 'P.M.']) {
  CLOCK[name] = [(micros) => (isMorning(micros) ? 'A.M.' : 'P.M.'), 0];
}
for (let digits = 1; digits <= 6; digits++) {
  CLOCK[`FF${digits}`] = [(micros) => Math.trunc(fractionOf(micros) / 10 ** (6 - digits)), digits];
}

/** `YYYY`, and the shorter patterns for its last digits. */
function years<T>(name: string, read: (value: T) => number): Patterns<T> {
  const patterns: Patterns<T> = { [name]: [read, 4] };
  for (const digits of [1, 2, 3]) {
    patterns[name.slice(0, digits)] = [(value) => read(value) % 10 ** digits, digits];
  }
  return patterns;
}

const DATE: Patterns<number> = {
  ...years('YYYY', CALENDAR.year),
  ...years('IYYY', CALENDAR.isoyear),
  CC: [CALENDAR.century, 2],
  Q: [CALENDAR.quarter, 1],
  MM: [CALENDAR.month, 2],
  MONTH: [(days) => MONTHS[CALENDAR.month(days) - 1], 9],
  MON: [(days) => MONTHS[CALENDAR.month(days) - 1].slice(0, 3), 0],
  WW: [(days) => Math.ceil(CALENDAR.doy(days) / 7), 2],
  W: [(days) => Math.ceil(CALENDAR.day(days) / 7), 1],
  IW: [CALENDAR.week, 2],
  DDD: [CALENDAR.doy, 3],
  IDDD: [(days) => 7 * (CALENDAR.week(days) - 1) + CALENDAR.isodow(days), 3],
  DD: [CALENDAR.day, 2],
  D: [(days) => CALENDAR.dow(days) + 1, 1],
  ID: [CALENDAR.isodow, 1],
  DAY: [(days) => WEEKDAYS[CALENDAR.dow(days)], 9],
  DY: [(days) => WEEKDAYS[CALENDAR.dow(days)].slice(0, 3), 0],
  J: [(days) => days + JULIAN_1970, 1],
};

const SPAN: Patterns<Interval> = {
  ...years('YYYY', ({ months }: Interval) => Math.trunc(months / 12)),
  MM: [({ months }) => months % 12, 2],
  DDD: [({ months, days }) => months * DAYS_A_MONTH + days, 3],
  DD: [({ days }) => days, 2],
};

function ordinalSuffix(count: number): string {
  const size = Math.abs(count) % 100;
  return (size >= 10 && size < 20 ? undefined : ['th', 'st', 'nd', 'rd'][size % 10]) ?? 'th';
}

function written(value: number | string, width: number, pattern: DatePattern): string {
  const { name, bare, ordinal } = pattern;
  if (typeof value === 'string') {
    const lower = pattern.written === name.toLowerCase() ? value.toLowerCase() : value;
    return (pattern.written === name ? value.toUpperCase() : lower).padEnd(bare ? 0 : width);
  }
  const isFraction = /^(MS|US|FF.)$/.test(name);
  // In these, a minus takes the place of a digit.
  const signed = isFraction || name.startsWith('DD') ? Number(value < 0) : 0;
  const digits = String(Math.abs(value)).padStart(bare && !isFraction ? 0 : width - signed, '0');
  const suffix = ordinal === undefined ? '' : ordinalSuffix(value);
  return (value < 0 ? '-' : '') + digits + (ordinal === 'TH' ? suffix.toUpperCase() : suffix);
}

function writer<T>(
  type: string,
  calendar: Patterns<T>,
): (date: T, time: Integer, template: string) => string | null {
  const read = remembering((template) =>
    readDateTemplate(template, `to_char of ${type}`, (name) => name in calendar || name in CLOCK),
  );
  return (date, time, template) => {
    // As in PostgreSQL.
    if (template === '') return null;
    let text = '';
    for (const part of read(template)) {
      if ('text' in part) text += part.text;
      else if (part.name in CLOCK)
        text += written(CLOCK[part.name][0](time), CLOCK[part.name][1], part);
      else text += written(calendar[part.name][0](date), calendar[part.name][1], part);
    }
    return text;
  };
}

const writeMoment = writer('a timestamp', DATE);
const writeSpan = writer('an interval or time', SPAN);

export function timestampToChar(moment: Integer, template: string): string | null {
  return writeMoment(...timestampToParts(moment), template);
}

export function intervalToChar(value: Interval, template: string): string | null {
  return writeSpan(value, value.micros, template);
}
