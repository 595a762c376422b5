/** Numbers from text. Each function gives undefined rather than a value that has lost a digit. */
import { Decimal, fitsDigits, parseDecimal, POWERS_OF_TEN } from '../../table/types/decimal.js';
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import { splitAmount } from './amounts.js';
import type { DecimalMark } from '../options.js';

/**
 * How sure the column's type is:
 * - `guessed` from its values;
 * - that of an existing `table`;
 * - `remembered`: that too, but it was once asked for, so `$5`, `12%` and `1/2/25` are read;
 * - `asked` for by the user, who also accepts that 007 is 7 and that a double is rounded.
 */
export type Certainty = 'guessed' | 'table' | 'remembered' | 'asked';

export function isLenient(certainty: Certainty): boolean {
  return certainty === 'asked' || certainty === 'remembered';
}

/** A double holds any decimal of this many digits. */
const SAFE_DIGITS = 15;
const NO_MARK = -1;

/** The common case, such as -12 or 0.5, without a regular expression. NaN for anything else. */
function shortNumber(text: string, mark: number): number {
  const start = text.charCodeAt(0) === 0x2d ? 1 : 0;
  const end = text.length;
  if (end === start || end - start > SAFE_DIGITS) return NaN;
  let digits = 0;
  let markAt = end;
  for (let at = start; at < end; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x30 && unit <= 0x39) digits = digits * 10 + (unit - 0x30);
    else if (unit === mark && markAt === end && at < end - 1) markAt = at;
    else return NaN;
  }
  if (markAt - start > 1 && text.charCodeAt(start) === 0x30) return NaN;
  if (start === 1 && digits === 0) return NaN;
  // Both operands are exact, so the quotient is correctly rounded.
  const size = markAt === end ? digits : digits / POWERS_OF_TEN[end - markAt - 1];
  return start === 1 ? -size : size;
}

/** With no mark, whether it is a whole number. */
export function isShortNumber(text: string, mark?: DecimalMark): boolean {
  return !Number.isNaN(shortNumber(text, mark ? mark.charCodeAt(0) : NO_MARK));
}

/** The lenient pattern also takes India's groups, as in 12,34,567, and `5.` or `5,-`. */
function numberPattern(mark: string, groupMark: string, lenient: boolean): RegExp {
  const group = String.raw`(?<group>[${groupMark}'’ \u00a0\u202f\u2009])`;
  const pairs = lenient ? String.raw`(?:\d\d\k<group>)*` : '';
  const grouped = String.raw`[1-9]\d{0,2}${group}${pairs}\d{3}(?:\k<group>\d{3})*`;
  const bareMark = lenient ? `|[${mark}][-–]{0,2}` : '';
  return new RegExp(
    String.raw`^(?<sign>[-+−]?)(?<whole>${grouped}|\d*)(?:[${mark}](?<fraction>\d+)${bareMark})?(?<exponent>[eE][-+]?\d{1,4})?$`,
  );
}

const PATTERNS = { '.': numberPattern('.', ',', false), ',': numberPattern(',', '.', false) };
const LENIENT_PATTERNS = { '.': numberPattern('.', ',', true), ',': numberPattern(',', '.', true) };
/** Room for every double, written out in full. */
const LONGEST = 2000;

/** A number's parts, with no marks between thousands. */
interface Numeral {
  sign: '' | '-';
  whole: string;
  fraction: string;
  exponent: string;
}

function parseNumeral(text: string, mark: DecimalMark, certainty: Certainty): Numeral | undefined {
  if (text.length > LONGEST) return undefined;
  // Full-width digits and signs, as typed in East Asia.
  if (isLenient(certainty)) text = text.replace(/[！-～]/g, (sign) => sign.normalize('NFKC'));
  const numeral = parseBare(text, mark, certainty);
  const amount = !numeral && isLenient(certainty) && splitAmount(text);
  if (!amount) return numeral;
  const size = parseBare(amount.size, mark, certainty);
  if (!size) return undefined;
  const sign = amount.isNegative ? '-' : '';
  if (amount.unit !== '%') return { ...size, sign };
  const whole = size.whole.padStart(3, '0');
  return { ...size, sign, whole: whole.slice(0, -2), fraction: whole.slice(-2) + size.fraction };
}

function parseBare(text: string, mark: DecimalMark, certainty: Certainty): Numeral | undefined {
  const patterns = isLenient(certainty) ? LENIENT_PATTERNS : PATTERNS;
  const parts = patterns[mark].exec(text.trim())?.groups;
  if (!parts) return undefined;
  const { sign, whole, group, fraction = '', exponent = '' } = parts;
  if (whole === '' && fraction === '') return undefined;
  if (certainty !== 'asked' && /^0\d/.test(whole)) return undefined;
  // Telephone numbers and product codes: +4930123, 555 123 456, 12E3.
  const looksLikeCode = sign === '+' || group === ' ' || /^E\d/.test(exponent);
  if (certainty === 'guessed' && fraction === '' && looksLikeCode) return undefined;
  return {
    sign: sign === '' || sign === '+' ? '' : '-',
    whole: group ? whole.replaceAll(group, '') : whole,
    fraction,
    exponent,
  };
}

export function integerFromText(
  text: string,
  mark: DecimalMark,
  certainty: Certainty,
): number | bigint | undefined {
  const short = shortNumber(text, NO_MARK);
  if (!Number.isNaN(short)) return short;
  const numeral = parseNumeral(text, mark, certainty);
  if (!numeral) return undefined;
  const { sign, whole, fraction, exponent } = numeral;
  if (certainty === 'guessed' && (fraction || exponent || sign + whole === '-0')) return undefined;
  const digits = whole + fraction;
  const point = Math.max(0, whole.length + Number(exponent.slice(1)));
  if (point > 100 || /[1-9]/.test(digits.slice(point))) return undefined;
  const value = BigInt(`${sign}0${digits.slice(0, point).padEnd(point, '0')}`);
  return value < MIN_INTEGER || value > MAX_INTEGER ? undefined : canonicalInteger(value);
}

/** As JavaScript, PostgreSQL, Python and R write them. */
export const NOT_FINITE = new Map<string, number>([
  ['NaN', NaN],
  ['nan', NaN],
  ...['Infinity', 'Inf', 'inf'].flatMap((word): [string, number][] => [
    [word, Infinity],
    [`-${word}`, -Infinity],
  ]),
]);

export function doubleFromText(
  text: string,
  mark: DecimalMark,
  certainty: Certainty,
): number | undefined {
  const short = shortNumber(text, mark.charCodeAt(0));
  if (!Number.isNaN(short)) return short;
  // An integer beyond 64 bits is an identifier, even if a double happens to hold it.
  const isHuge =
    text.length > 18 && /^-?\d+$/.test(text) && !integerFromText(text, mark, certainty);
  if (isHuge && certainty === 'guessed') return undefined;
  if (mark === '.' && String(Number(text)) === text) return Number(text);
  const numeral = parseNumeral(text, mark, certainty);
  if (!numeral) return NOT_FINITE.get(text.trim());
  const { sign, whole, fraction, exponent } = numeral;
  const value = Number(`${sign}${whole}.${fraction}${exponent}`);
  const digits = significant(whole + fraction);
  if (!Number.isFinite(value) || (value === 0 && digits !== '')) return undefined;
  if (certainty === 'asked' || digits === significant(value.toExponential())) return value;
  // C's %.17g and NumPy's %.18e spell a double with more digits than it needs. Money does not.
  const isPrintedDouble =
    (exponent !== '' || fraction.length > 6) &&
    digits.length <= 21 &&
    digits === significant(value.toExponential(digits.length - 1));
  return isPrintedDouble ? value : undefined;
}

/**
 * A guess takes only plain digits. Where the type is known, it takes all that a double does, since
 * such a column was a double in tables of format 1.
 */
export function decimalFromText(
  text: string,
  mark: DecimalMark,
  certainty: Certainty,
): Decimal | undefined {
  if (isShortNumber(text, mark)) return parseDecimal(mark === '.' ? text : text.replace(',', '.'));
  const numeral = parseNumeral(text, mark, certainty);
  if (!numeral) {
    const word = certainty === 'guessed' ? undefined : NOT_FINITE.get(text.trim());
    return word === undefined ? undefined : parseDecimal(String(word));
  }
  const { sign, whole, fraction, exponent } = numeral;
  if (certainty === 'guessed') {
    const isOddInteger = fraction === '' && integerFromText(text, mark, certainty) === undefined;
    if (exponent !== '' || isOddInteger) return undefined;
  }
  const value = parseDecimal(`${sign}${whole || '0'}${fraction && '.'}${fraction}${exponent}`);
  return value && fitsDigits(value) ? value : undefined;
}

/** The decimal that a number such as 19.99 prints as, found without printing it. */
export function shortDecimal(value: number): Decimal | undefined {
  if (!(Math.abs(value) < 1e9) || value === 0) return undefined;
  for (let scale = 0; scale <= 6; scale++) {
    const units = Math.round(value * POWERS_OF_TEN[scale]);
    if (units / POWERS_OF_TEN[scale] === value) return new Decimal(units, scale);
  }
  return undefined;
}

/** Whether it has the 16 or 17 digits of a binary float, such as 0.30000000000000004. */
export function spellsFloat({ units, scale }: Decimal): boolean {
  return scale > 4 && (units >= 1e15 || units <= -1e15) && significant(String(units)).length > 15;
}

function significant(number: string): string {
  const digits = number.replace(/e.*|[-.]/g, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}
