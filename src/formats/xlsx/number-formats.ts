/**
 * A workbook stores dates, times and money as plain numbers. Only a cell's format tells them apart.
 */
import { parseInterval } from '../../table/types/interval-text.js';
import { MILLIS_A_DAY, timestampFromParts } from '../../table/types/values.js';
import { isDateInRange, SPREADSHEET_EPOCH } from '../cells/dates.js';
import type { Cell } from '../records.js';

export interface NumberFormat {
  kind: 'number' | 'date' | 'timestamp' | 'time' | 'interval';
  /** The places after the point that are always shown. */
  places: number;
  /** The digits that are always shown, where the format is only zeros, as for a postcode. */
  digits: number;
}

const range = (from: number, to: number, code: string): [number, string][] =>
  Array.from({ length: to - from + 1 }, (_, i) => [from + i, code]);

/** Of ECMA-376's formats, what matters here. Those from 27 to 36 and 50 to 58 are East Asian. */
export const BUILT_IN_FORMATS = new Map<number, string>([
  [0, 'General'],
  ...[2, 4, 7, 8, 39, 40, 43, 44].map((id): [number, string] => [id, '0.00']),
  [9, '0%'],
  [10, '0.00%'],
  ...[...range(14, 17, 'yyyy'), ...range(27, 36, 'yyyy'), ...range(50, 58, 'yyyy')],
  ...[...range(18, 21, 'h:mm'), ...range(32, 35, 'h:mm'), ...range(45, 47, 'mm:ss')],
  [22, 'yyyy h:mm'],
  [46, '[h]:mm'],
]);

export function parseFormat(code: string): NumberFormat {
  const unquoted = code.replace(/"[^"]*"|[\\_*]./g, '');
  const isElapsed = /\[(h+|m+|s+)\]/i.test(unquoted);
  const [pattern] = unquoted.replace(/\[[^\]]*\]|General|AM\/PM|A\/P/gi, '').split(';');
  // Beside places for digits, letters are a unit whose quotes were left out, as in `#,##0.00 CHF`.
  const letters = /[#0]/.test(pattern.replace(/s[.,]0+/i, 's')) ? '' : pattern;
  const hasClock = /[hs]/i.test(letters);
  const hasDay = /[dy]/i.test(letters) || (!hasClock && /m/i.test(letters));
  const plain = { places: 0, digits: 0 };
  if (isElapsed) return { ...plain, kind: 'interval' };
  if (hasDay) return { ...plain, kind: hasClock ? 'timestamp' : 'date' };
  if (hasClock) return { ...plain, kind: 'time' };
  const shown = /e[-+]/i.test(pattern) ? 0 : (/\.(0+)/.exec(pattern)?.[1].length ?? 0);
  const places = Math.min(20, shown + (pattern.includes('%') ? 2 : 0));
  return { kind: 'number', places, digits: /^0{2,30}$/.test(code) ? code.length : 0 };
}

const EPOCHS = { 1900: SPREADSHEET_EPOCH, 1904: 24_107 };
const LAST_SERIAL = 2_958_466;

/** Undefined if the number is no date. A double holds a time of day only to about a millisecond. */
export function momentCell(
  serial: number,
  kind: NumberFormat['kind'],
  isFrom1904: boolean,
): Cell | undefined {
  const millis = Math.round(serial * MILLIS_A_DAY);
  if (Math.abs(serial) > LAST_SERIAL) return undefined;
  const day = Math.floor(millis / MILLIS_A_DAY);
  const micros = (millis - day * MILLIS_A_DAY) * 1000;
  if (kind === 'interval') return { kind, text: String(parseInterval(`${millis / 1000} seconds`)) };
  if (kind === 'time' && day === 0) return { kind, value: micros };
  // Excel counts a 29 February 1900, which never was.
  if (!isFrom1904 && day === 60) return '1900-02-29';
  const days = isFrom1904 ? day - EPOCHS[1904] : day - EPOCHS[1900] + Number(day > 0 && day < 60);
  if (!isDateInRange(days)) return undefined;
  if (kind === 'date' && micros === 0) return { kind, value: days };
  return { kind: 'timestamp', value: timestampFromParts(days, micros) };
}

/** The number with as many places, or leading zeros, as its format always shows. */
export function numberCell(text: string, { places, digits }: NumberFormat): Cell {
  if (/^\d+$/.test(text) && text.length < digits) return text.padStart(digits, '0');
  const [whole, fraction = ''] = text.split('.');
  if (fraction.length < places && !text.includes('e')) {
    return { kind: 'number', text: `${whole}.${fraction.padEnd(places, '0')}` };
  }
  return text.length <= 15 ? Number(text) : { kind: 'number', text };
}
