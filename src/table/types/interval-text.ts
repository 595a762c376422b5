/** Reads intervals as PostgreSQL does, with its rules for fractions of a unit. */
import { DAYS_A_MONTH, intervalOf, type Interval } from './interval.js';
import { MICROS, MICROS_A_DAY, roundHalfEven } from './time.js';

/** A unit is so many of one of an interval's three counts. */
type Unit = [count: 'years' | 'months' | 'days' | 'micros', size: number];

const UNIT_NAMES: [names: string, unit: Unit][] = [
  ['millennium millennia millenniums mil mils', ['years', 1000]],
  ['century centuries c cent', ['years', 100]],
  ['decade decades dec decs', ['years', 10]],
  ['year years y yr yrs', ['years', 1]],
  ['month months mon mons', ['months', 1]],
  ['week weeks w', ['days', 7]],
  ['day days d', ['days', 1]],
  ['hour hours h hr hrs', ['micros', MICROS.hour]],
  ['minute minutes m min mins', ['micros', MICROS.minute]],
  ['second seconds s sec secs', ['micros', MICROS.second]],
  ['millisecond milliseconds ms msec msecs', ['micros', 1000]],
  ['microsecond microseconds us usec usecs', ['micros', 1]],
];
const UNITS = new Map(
  UNIT_NAMES.flatMap(([names, unit]) => names.split(' ').map((name) => [name, unit] as const)),
);

const MAX_LENGTH = 400;
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)`;
const TERM = new RegExp(
  String.raw`\s*(?<sign>[+-]?)\s*(?:` +
    String.raw`(?<clock>\d+:\d\d?(?::\d\d?)?)(?<fraction>\.\d*)?|` +
    String.raw`(?<years>\d+)-(?<months>\d+)|` +
    String.raw`(?<amount>${NUMBER})\s*(?<unit>[a-z]*)),?`,
  'gy',
);
const isoParts = (letters: string): string =>
  [...letters].map((letter) => `(?:(-?${NUMBER})${letter})?`).join('');
const ISO = new RegExp(`^p(?!$)${isoParts('ymwd')}(?:t${isoParts('hms')})?$`);
const ISO_UNITS = ['year', 'month', 'week', 'day', 'hour', 'minute', 'second'];

class Sum {
  months = 0;
  days = 0;
  micros = 0n;

  /** False if there is no such unit. A fraction goes to the next smaller count. */
  add(amount: string, unit: string): boolean {
    const found = UNITS.get(unit);
    if (!found) return false;
    const [count, size] = found;
    const sign = amount.startsWith('-') ? -1 : 1;
    const [digits, places = ''] = amount.replace(/^[+-]/, '').split('.');
    const whole = sign * Number(digits);
    const fraction = sign * Number(`0.${places}`);
    if (count === 'years') {
      this.months += whole * size * 12 + roundHalfEven(fraction * size * 12);
    } else if (count === 'micros') {
      this.micros += BigInt(digits) * BigInt(sign * size);
      this.#addMicros(fraction * size);
    } else {
      this[count] += whole * size;
      const days = fraction * (count === 'months' ? DAYS_A_MONTH : size);
      this.days += Math.trunc(days);
      this.#addMicros((days - Math.trunc(days)) * MICROS_A_DAY);
    }
    return true;
  }

  /** `4:05`, `4:05:06`, or with a fraction `5:06.5`, which is minutes and seconds. */
  addClock(sign: string, clock: string, fraction = '', endsInSeconds = false): boolean {
    const parts = clock.split(':');
    if (parts.length === 2 && (fraction !== '' || endsInSeconds)) parts.unshift('0');
    const [hours, minutes, seconds = '0'] = parts;
    if (Number(minutes) > 59 || Number(seconds) > 60) return false;
    const micros = Number(seconds) * 1e6 + roundHalfEven(Number(`0${fraction}`) * 1e6);
    this.add(sign + hours, 'hour');
    this.add(sign + minutes, 'minute');
    return this.add(sign + micros, 'microsecond');
  }

  /** Halves go towards zero. */
  #addMicros(micros: number): void {
    this.micros += BigInt(Math.sign(micros) * Math.ceil(Math.abs(micros) - 0.5));
  }
}

/**
 * Reads `1 year 2 mons 3 days 04:05:06`, `1.5 hours ago`, `1-2` or ISO 8601's `P1Y2M3DT4H`. A last
 * number with no unit counts `bareUnit`. Undefined if it is no interval, or out of range.
 *
 * @param clockInSeconds Whether `5:06` is minutes and seconds, as under `MINUTE TO SECOND`.
 */
export function parseInterval(
  text: string,
  bareUnit = 'second',
  clockInSeconds = false,
): Interval | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const written = text.toLowerCase().trim();
  const sum = new Sum();
  const iso = ISO.exec(written);
  if (iso) {
    ISO_UNITS.forEach((unit, index) => sum.add(iso[index + 1] ?? '0', unit));
    return intervalOf(sum.months, sum.days, sum.micros);
  }
  const ago = written.endsWith(' ago');
  const body = written.slice(Number(written.startsWith('@')), ago ? -4 : undefined).trim();
  const terms = [...body.matchAll(TERM)];
  if (body === '' || terms.map(([term]) => term).join('') !== body) return undefined;
  const valid = terms.every((term, index) => {
    const { sign, clock, fraction, years, months, amount, unit } = term.groups ?? {};
    if (clock) return sum.addClock(sign, clock, fraction, clockInSeconds);
    if (years) {
      return Number(months) < 12 && sum.add(sign + years, 'year') && sum.add(sign + months, 'mon');
    }
    if (unit) return sum.add(sign + amount, unit);
    // Before hours, a bare number counts days.
    const next = terms[index + 1]?.groups;
    if (!next) return sum.add(sign + amount, bareUnit);
    const nextUnit = next.unit || (index + 2 === terms.length && next.amount ? bareUnit : '');
    const beforeHours = next.clock !== undefined || UNITS.get(nextUnit) === UNITS.get('hour');
    return beforeHours && sum.add(sign + amount, 'day');
  });
  if (!valid) return undefined;
  const sign = ago ? -1 : 1;
  return intervalOf(sign * sum.months, sign * sum.days, BigInt(sign) * sum.micros);
}
