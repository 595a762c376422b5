/** `to_date` and `to_timestamp`: text read by a template, as leniently as PostgreSQL reads it. */
import { MICROS } from '../../../table/types/time.js';
import { dateFromParts } from '../../../table/types/values.js';
import { problem, quote } from '../../problems.js';
import { civil, firstOfMonth } from '../calendar.js';
import { MONTHS, readDateTemplate, WEEKDAYS, type DatePattern } from './date-patterns.js';
import { remembering } from './template.js';

type Field =
  | 'year'
  | 'month'
  | 'day'
  | 'dayOfYear'
  | 'weekday'
  | 'hour'
  | 'half'
  | 'minute'
  | 'second'
  | 'millis'
  | 'micros';

/** Each number's field, and how many digits it has where another number follows at once. */
const NUMBERS: Record<string, [Field, width: number]> = {
  YYYY: ['year', 4],
  YY: ['year', 2],
  MM: ['month', 2],
  DD: ['day', 2],
  DDD: ['dayOfYear', 3],
  HH24: ['hour', 2],
  HH12: ['hour', 2],
  HH: ['hour', 2],
  MI: ['minute', 2],
  SS: ['second', 2],
  MS: ['millis', 3],
  US: ['micros', 6],
};

const short = (names: string[]): string[] => names.map((name) => name.slice(0, 3));

/** Each word's field, and the words that stand for 1, 2 and so on. */
const WORDS: Record<string, [Field, words: string[]]> = {
  MONTH: ['month', MONTHS],
  MON: ['month', short(MONTHS)],
  DAY: ['weekday', WEEKDAYS],
  DY: ['weekday', short(WEEKDAYS)],
  AM: ['half', ['AM', 'PM']],
  PM: ['half', ['AM', 'PM']],
  'A.M.': ['half', ['A.M.', 'P.M.']],
  'P.M.': ['half', ['A.M.', 'P.M.']],
};

export const readTemplate = remembering((template) =>
  readDateTemplate(
    template,
    'to_date and to_timestamp',
    (name) => name in NUMBERS || name in WORDS,
  ).flatMap<DatePattern | { text: string; quoted: boolean }>((part) =>
    'text' in part ? [...part.text].map((text) => ({ ...part, text })) : [part],
  ),
);

const SEPARATOR = /^[\s!-/:-@[-`{-~]/;

class Reader {
  readonly fields: Partial<Record<Field, number>> = {};
  /** Whether the hour is of a 12-hour clock. */
  halfDay = false;
  /** Blanks passed over beyond those of the template. Its other text may stand for them. */
  #spareBlanks = 0;

  constructor(public rest: string) {}

  skipBlanks(): void {
    const { length } = this.rest;
    this.rest = this.rest.trimStart();
    this.#spareBlanks += length - this.rest.length;
  }

  /** A separator passes over any one separator, and other text over any one character. */
  skipText({ text, quoted }: { text: string; quoted: boolean }): void {
    if (!quoted && SEPARATOR.test(text)) {
      if (SEPARATOR.test(this.rest)) this.rest = this.rest.slice(1);
      else this.#spareBlanks--;
    } else if (this.#spareBlanks > 0) {
      this.#spareBlanks--;
    } else {
      this.rest = this.rest.replace(/^./su, '');
    }
  }

  /** False if the text has no such field here, or has given it another value already. */
  read({ name, bare, ordinal }: DatePattern, beforeDigit: boolean): boolean {
    const [field] = NUMBERS[name] ?? WORDS[name];
    const value =
      name in WORDS ? this.#word(name) : this.#number(name, beforeDigit && !bare && !ordinal);
    if (value === undefined || (this.fields[field] ?? value) !== value) return false;
    this.fields[field] = value;
    this.halfDay ||= field === 'half' || name === 'HH' || name === 'HH12';
    if (ordinal) this.rest = this.rest.slice(2);
    this.#spareBlanks = 0;
    this.skipBlanks();
    return true;
  }

  #word(name: string): number | undefined {
    const [, words] = WORDS[name];
    const start = this.rest.slice(0, 9).toLowerCase();
    const index = words.findIndex((word) => start.startsWith(word.toLowerCase()));
    if (index < 0) return undefined;
    this.rest = this.rest.slice(words[index].length);
    return index + 1;
  }

  #number(name: string, isFixed: boolean): number | undefined {
    const [field, width] = NUMBERS[name];
    const digits = /^\d+/.exec(this.rest.slice(0, isFixed ? width : 10))?.[0];
    if (digits === undefined || (isFixed && digits.length < width)) return undefined;
    this.rest = this.rest.slice(digits.length);
    const value = Number(digits);
    if (field === 'millis' || field === 'micros')
      return digits.length > width ? undefined : Number(digits.padEnd(width, '0'));
    if (name !== 'YY' || digits.length > 3) return value;
    // The year nearest to 2020 that ends so.
    return value + (value < 70 ? 2000 : value < 100 ? 1900 : value < 520 ? 2000 : 1000);
  }
}

function momentOf({ fields, halfDay }: Reader): [days: number, micros: number] | undefined {
  const { year = 1, dayOfYear, half, hour = 0, minute = 0, second = 0 } = fields;
  const micros = 1000 * (fields.millis ?? 0) + (fields.micros ?? 0);
  if (halfDay ? hour < 1 || hour > 12 : hour > 23) return undefined;
  if (minute > 59 || second > 59 || micros >= MICROS.second) return undefined;
  const hours = halfDay ? (hour % 12) + (half === 2 ? 12 : 0) : hour;
  const time = hours * MICROS.hour + minute * MICROS.minute + second * MICROS.second + micros;
  let [month, day] = [fields.month || 1, fields.day || 1];
  // As in PostgreSQL, the day of the year gives whichever of the two is still 1.
  if (dayOfYear && (month === 1 || day === 1)) {
    const counted = civil(firstOfMonth(year, 1) + dayOfYear - 1);
    if (counted.year !== year) return undefined;
    if (month === 1) month = counted.month;
    if (day === 1) day = counted.day;
  }
  const days = dateFromParts(year, month, day);
  return days === undefined ? undefined : [days, time];
}

/** Fields that the text ends before are the least that they can be. Text left over is ignored. */
export function readMoment(text: string, template: string): [days: number, micros: number] {
  const parts = readTemplate(template);
  const reader = new Reader(text);
  const fits = parts.every((part, index) => {
    if (reader.rest === '') return true;
    if (index === 0 || 'name' in part) reader.skipBlanks();
    if ('text' in part) {
      reader.skipText(part);
      return true;
    }
    const next = parts.at(index + 1);
    const beforeDigit = next && ('name' in next ? next.name in NUMBERS : /\d/.test(next.text));
    return reader.read(part, beforeDigit ?? false);
  });
  const moment = fits ? momentOf(reader) : undefined;
  if (moment) return moment;
  throw problem(`${quote(text)} is no date or time of the form ${quote(template)}`);
}
