/** A time of day: microseconds since midnight, up to and including 24:00:00. */

export const MICROS_A_DAY = 86_400_000_000;
export const MICROS = { second: 1e6, minute: 60e6, hour: 3600e6, day: MICROS_A_DAY };

const TWO_DIGITS = Array.from({ length: 60 }, (_, i) => String(i).padStart(2, '0'));

/** `09:30:00`, with a fraction of a second only if there is one. */
export function formatTime(micros: number): string {
  const seconds = Math.floor(micros / 1e6);
  const fraction = micros - seconds * 1e6;
  const [hour, minute] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const whole = `${TWO_DIGITS[hour]}:${TWO_DIGITS[minute]}:${TWO_DIGITS[seconds % 60]}`;
  return fraction === 0
    ? whole
    : `${whole}.${String(fraction).padStart(6, '0').replace(/0+$/, '')}`;
}

export function roundHalfEven(a: number): number {
  const rounded = Math.round(a);
  if (rounded - a !== 0.5 || rounded % 2 === 0) return rounded;
  return rounded - 1;
}

const WRITTEN = /^(\d\d?):(\d\d?)(?::(\d\d?)(\.\d*)?)? ?([ap]m)?$/i;

/** Reads `9:30`, `09:30:00.25` or `9:30 pm`. Undefined if it is no time of day. */
export function parseTime(text: string): number | undefined {
  const match = WRITTEN.exec(text);
  if (!match) return undefined;
  const [written, minute, second] = match.slice(1, 4).map((part) => Number(part ?? 0));
  const half = match[5]?.toLowerCase();
  if (minute > 59 || second > 60 || (half && written > 12)) return undefined;
  const hour = half ? (written % 12) + (half === 'pm' ? 12 : 0) : written;
  const fraction = roundHalfEven(Number(`0${match[4] ?? ''}`) * 1e6);
  const micros = hour * MICROS.hour + minute * MICROS.minute + second * 1e6 + fraction;
  return micros <= MICROS_A_DAY ? micros : undefined;
}
