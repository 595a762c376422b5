/** Spans of time, as PostgreSQL's `interval`: their form, their order and how they print. */
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from './integer.js';
import { formatTime, MICROS, MICROS_A_DAY } from './time.js';

/** For comparing intervals, and for the fractions of a month. */
export const DAYS_A_MONTH = 30;

/**
 * Three counts, each with its own sign. `1 mon` and `30 days` are equal, but move a date differently.
 * Compare intervals with `compareIntervals` or `sameValue`, never with `===`.
 */
export class Interval {
  /** Months and days have 32 bits. Microseconds are held like an integer. None is -0. */
  constructor(
    readonly months: number,
    readonly days: number,
    readonly micros: number | bigint,
  ) {}

  /** As PostgreSQL prints it: `1 year 2 mons -3 days +04:05:06`. */
  toString(): string {
    const parts: string[] = [];
    let afterNegative = false;
    const counts = { year: Math.trunc(this.months / 12), mon: this.months % 12, day: this.days };
    for (const [unit, count] of Object.entries(counts)) {
      if (count === 0) continue;
      parts.push(
        `${afterNegative && count > 0 ? '+' : ''}${count} ${unit}${count === 1 ? '' : 's'}`,
      );
      afterNegative = count < 0;
    }
    if (this.micros !== 0 || parts.length === 0) {
      const [hours, rest] = splitMicros(this.micros, MICROS.hour).map(Math.abs);
      const sign = this.micros < 0 ? '-' : afterNegative ? '+' : '';
      parts.push(sign + String(hours).padStart(2, '0') + formatTime(rest).slice(2));
    }
    return parts.join(' ');
  }
}

/** Undefined if a count is out of range. */
export function intervalOf(
  months: number,
  days: number,
  micros: number | bigint,
): Interval | undefined {
  const fits =
    (months | 0) === months &&
    (days | 0) === days &&
    micros >= MIN_INTEGER &&
    micros <= MAX_INTEGER;
  if (!fits) return undefined;
  const isSafe = typeof micros === 'number' && Number.isSafeInteger(micros);
  return new Interval(months | 0, days | 0, isSafe ? micros + 0 : canonicalInteger(BigInt(micros)));
}

/** How many whole units, of a second or more, and what is left. Both have the sign of `micros`. */
export function splitMicros(micros: number | bigint, unit: number): [whole: number, rest: number] {
  if (typeof micros === 'number') return [Math.trunc(micros / unit) + 0, (micros % unit) + 0];
  return [Number(micros / BigInt(unit)), Number(micros % BigInt(unit))];
}

/** The length by which intervals compare: whole days, and microseconds from 0 to under a day. */
export function intervalSpan({ months, days, micros }: Interval): [days: number, micros: number] {
  const [carried, rest] = splitMicros(micros, MICROS_A_DAY);
  const whole = months * DAYS_A_MONTH + days + carried;
  return rest < 0 ? [whole - 1, rest + MICROS_A_DAY] : [whole, rest];
}

export function compareIntervals(a: Interval, b: Interval): number {
  const [x, y] = [intervalSpan(a), intervalSpan(b)];
  return Math.sign(x[0] - y[0] || x[1] - y[1]);
}

/**
 * One form for all intervals that are equal: as many months as there is room for, and then days.
 */
export function canonicalInterval(value: Interval): Interval {
  const [whole, rest] = intervalSpan(value);
  const clamped = (count: bigint): bigint =>
    count >= 2 ** 31 ? 2n ** 31n - 1n : count < -(2 ** 31) ? -(2n ** 31n) : count;
  const day = BigInt(MICROS_A_DAY);
  const month = day * BigInt(DAYS_A_MONTH);
  const total = BigInt(whole) * day + BigInt(rest);
  const months = clamped(total / month);
  const days = clamped((total - months * month) / day);
  const micros = canonicalInteger(total - months * month - days * day);
  return new Interval(Number(months), Number(days), micros);
}
