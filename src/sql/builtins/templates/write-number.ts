/** `to_char` for numbers, as PostgreSQL writes them in the C locale. */
import { decimalFromNumber, type Decimal } from '../../../table/types/decimal.js';
import { problem, quote, unsupported } from '../../problems.js';
import { roundDecimal } from '../decimals.js';
import { DOUBLE_DIGITS } from '../doubles.js';
import { remembering, splitTemplate } from './template.js';

/** All of PostgreSQL's, so that none that is not built can pass for text. */
const NAMES = 'EEEE|FM|MI|PL|PR|RN|SG|SP|TH|[BCDGLSV]';
const PATTERNS = new RegExp(`[09.,]|${NAMES}|${NAMES.toLowerCase()}`, 'y');
const NOT_BUILT = /^(EEEE|RN|SP|TH|B|C|V)$/;
const SYNONYMS: Partial<Record<string, string>> = { D: '.', G: ',' };

interface Template {
  /** Patterns, in capitals, and text. */
  parts: (string | { text: string })[];
  /** The `9` or `0` of each digit, before the point and after it. */
  whole: string;
  fraction: string;
  /** With `FM`: no blanks, and no zeros at the end that a `9` stands for. */
  bare: boolean;
  /** What stands just before the first digit and just after the last. */
  signs: Record<'positive' | 'negative', [before: string, after: string]>;
}

function signsOf(names: string[], bare: boolean): Template['signs'] {
  const blank = bare ? '' : ' ';
  if (names.includes('S')) {
    // The sign leads only if digits follow it before the point.
    const whole = names.includes('.') ? names.slice(0, names.indexOf('.')) : names;
    const trails = !whole.slice(names.indexOf('S')).some((name) => /^[09]$/.test(name));
    return trails
      ? { positive: ['', '+'], negative: ['', '-'] }
      : { positive: ['+', ''], negative: ['-', ''] };
  }
  if (names.includes('PR')) return { positive: [blank, blank], negative: ['<', '>'] };
  if (names.includes('MI') || names.includes('SG'))
    return { positive: ['', ''], negative: ['', ''] };
  return { positive: [blank, ''], negative: ['-', ''] };
}

const readNumberTemplate = remembering((template): Template => {
  const parts = splitTemplate(template, PATTERNS).map((part) => {
    if ('text' in part) return part;
    const name = part.pattern[0].toUpperCase();
    if (!NOT_BUILT.test(name)) return SYNONYMS[name] ?? name;
    const hint = 'if it is meant as text, put it in double quotes';
    throw unsupported(`the pattern ${quote(name)} in to_char of a number`, undefined, hint);
  });
  const names = parts.filter((part) => typeof part === 'string');
  const [whole, fraction = '', ...more] = names
    .join('')
    .replace(/[^09.]/g, '')
    .split('.');
  const signs = names.filter((name) => /^(S|MI|PL|SG|PR)$/.test(name));
  if (
    more.length > 0 ||
    (signs.length > 1 && signs.some((name) => name === 'S' || name === 'PR'))
  ) {
    throw problem(`the template ${quote(template)} has more than one point or sign`);
  }
  const bare = names.includes('FM');
  return { parts, whole, fraction, bare, signs: signsOf(names, bare) };
});

/** What stands for each digit and the point: a character, or nothing where there is only padding. */
function cellsOf(digits: string, { whole, fraction, bare, parts }: Template): string[] {
  let [before, after = ''] = digits.split('.');
  const overflows = before.length > whole.length;
  // The point needs places after it, which NaN and a double of 15 digits or more lack.
  const hasPoint = parts.includes('.') && (overflows || after !== '');
  if (overflows) {
    [before, after] = ['#'.repeat(whole.length), '#'.repeat(fraction.length)];
  }
  if (bare) {
    const kept = Math.max(after.replace(/0+$/, '').length, fraction.lastIndexOf('0') + 1);
    after = after.slice(0, kept);
  }
  if (before === '0' && after !== '') before = '';
  const zerosFrom = whole.includes('0') ? whole.indexOf('0') : whole.length;
  const padded = before.padStart(whole.length - zerosFrom, '0');
  const padding = Array<string>(whole.length - padded.length).fill('');
  return [...padding, ...padded, ...(hasPoint ? '.' : ''), ...after];
}

function fill(digits: string, isNegative: boolean, template: Template): string {
  const cells = cellsOf(digits, template);
  const first = cells.findIndex((cell) => cell !== '');
  const [before, after] = template.signs[isNegative ? 'negative' : 'positive'];
  const blank = template.bare ? '' : ' ';
  const marks: Record<string, string> = {
    MI: isNegative ? '-' : blank,
    PL: isNegative ? blank : '+',
    SG: isNegative ? '-' : '+',
    L: ' ',
  };
  let text = '';
  let at = 0;
  for (const part of template.parts) {
    if (typeof part !== 'string') {
      text += part.text;
    } else if (part === ',') {
      text += cells[at - 1] && cells[at - 1] !== '.' ? ',' : blank;
    } else if (part === '9' || part === '0' || part === '.') {
      if (at === first) text += before;
      if (at < cells.length) text += cells[at] || blank;
      if (++at === cells.length) text += after;
    } else {
      text += marks[part] ?? '';
    }
  }
  return text;
}

export function decimalToChar(value: Decimal, written: string): string {
  const template = readNumberTemplate(written);
  const rounded = roundDecimal(value, template.fraction.length);
  return fill(rounded.toString().replace('-', ''), rounded.units < 0, template);
}

/** Rounds the double's exact value, and a half to even. Digits past the 15th are left out. */
export function doubleToChar(value: number, written: string): string {
  const size = Math.abs(value);
  if (!Number.isFinite(size)) return decimalToChar(decimalFromNumber(value), written);
  const template = readNumberTemplate(written);
  // From here on, `toFixed` writes an exponent.
  if (size >= 1e21) return fill(String(BigInt(size)), value < 0, template);
  const room = Math.max(0, DOUBLE_DIGITS - size.toFixed(0).length);
  const places = Math.min(template.fraction.length, room);
  const isHalf = (size * 2 ** (places + 1)) % 2 === 1;
  const cut = size.toFixed(places + 1).replace(/\.?\d$/, '');
  const digits = isHalf && /[02468]$/.test(cut) ? cut : size.toFixed(places);
  return fill(digits, value < 0 || Object.is(value, -0), template);
}
