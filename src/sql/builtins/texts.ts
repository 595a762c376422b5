/** Functions on text. Lengths and positions count code points. */
import { md5 } from '@noble/hashes/legacy.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import { utf8Length } from '../../table/types/text.js';
import { formatCount } from '../../units.js';
import { MAX_BUILT_TEXT } from '../limits.js';
import { problem } from '../problems.js';
import { builtin, SAFE, type Builtin, type SqlType } from './builtin.js';
import type { Integer } from './integers.js';

const SURROGATE = /[\ud800-\udfff]/;
const NOT_ASCII = /[^\0-\x7f]/;

/** Refuses to grow a text past the limit. One that is already longer may keep its length. */
export function checkGrowth(length: number, longestInput: number): void {
  if (length <= MAX_BUILT_TEXT || length <= longestInput) return;
  throw problem(`an expression builds a text of over ${formatCount(MAX_BUILT_TEXT)} characters`);
}

export function length(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at++) count += +((text.charCodeAt(at) & 0xfc00) !== 0xdc00);
  return count;
}

/** Like `String.slice`, by code points. */
export function slice(text: string, start: number, end?: number): string {
  return SURROGATE.test(text) ? [...text].slice(start, end).join('') : text.slice(start, end);
}

/** Maps each character to one character, whatever stands around it, as PostgreSQL does. */
function mapCase(
  text: string,
  map: (text: string) => string,
  special: Map<string, string>,
): string {
  if (!NOT_ASCII.test(text)) return map(text);
  let result = '';
  for (const character of text) {
    const mapped = map(character);
    result += mapped.length === character.length ? mapped : (special.get(character) ?? character);
  }
  return result;
}

const SPECIAL_LOWER = new Map([['İ', 'i']]);
/** Greek vowels with an iota below, whose one-character capitals JavaScript does not give. */
const SPECIAL_UPPER = new Map(
  [...'ᾈᾉᾊᾋᾌᾍᾎᾏᾘᾙᾚᾛᾜᾝᾞᾟᾨᾩᾪᾫᾬᾭᾮᾯᾼῌῼ'].map((capital) => [capital.toLowerCase(), capital]),
);

export function lower(text: string): string {
  return mapCase(text, (part) => part.toLowerCase(), SPECIAL_LOWER);
}

function upper(text: string): string {
  return mapCase(text, (part) => part.toUpperCase(), SPECIAL_UPPER);
}

function initcap(text: string): string {
  return text.replace(
    /([\p{Alphabetic}\p{Nd}])([\p{Alphabetic}\p{Nd}]*)/gu,
    (_, first: string, rest: string) => upper(first) + lower(rest),
  );
}

function substring(text: string, from: Integer, count?: Integer): string {
  const start = Number(from) - 1;
  if (count === undefined) return slice(text, Math.max(0, start));
  if (count < 0) throw problem('a substring cannot have a negative length');
  return slice(text, Math.max(0, start), Math.max(0, start + Number(count)));
}

function overlay(text: string, part: string, from: Integer, count: Integer = length(part)): string {
  const before = substring(text, 1, Number(from) - 1);
  return concatenate(concatenate(before, part), substring(text, Number(from) + Number(count)));
}

function position(text: string, part: string): number {
  const at = text.indexOf(part);
  return at < 0 ? 0 : length(text.slice(0, at)) + 1;
}

function trimmer(left: boolean, right: boolean): (text: string, unwanted?: string) => string {
  return (text, unwanted = ' ') => {
    const characters = SURROGATE.test(text) ? [...text] : text;
    let start = 0;
    let end = characters.length;
    while (left && start < end && unwanted.includes(characters[start])) start++;
    while (right && start < end && unwanted.includes(characters[end - 1])) end--;
    return slice(text, start, end);
  };
}

function padder(left: boolean): (text: string, width: Integer, fill?: string) => string {
  return (text, width, fill = ' ') => {
    const missing = Number(width) - length(text);
    if (missing <= 0 || fill === '') return slice(text, 0, Math.max(0, Number(width)));
    checkGrowth(text.length + missing, 0);
    const padding = slice(fill.repeat(Math.ceil(missing / length(fill))), 0, missing);
    return left ? concatenate(padding, text) : concatenate(text, padding);
  };
}

export const trimEnd = trimmer(false, true);
export const padEnd = padder(false);

function concatenate(a: string, b: string): string {
  checkGrowth(a.length + b.length, Math.max(a.length, b.length));
  return a + b;
}

/** Leaves out NULLs. */
export function joinTexts(separator: string | null, ...texts: (string | null)[]): string | null {
  if (separator === null) return null;
  const [first = '', ...rest] = texts.filter((text) => text !== null);
  return rest.reduce((joined, text) => concatenate(concatenate(joined, separator), text), first);
}

function repeat(text: string, times: Integer): string {
  if (times <= 0 || text === '') return '';
  checkGrowth(text.length * Number(times), text.length);
  return text.repeat(Number(times));
}

function replace(text: string, from: string, to: string): string {
  if (from === '') return text;
  const parts = text.split(from);
  checkGrowth(text.length + (parts.length - 1) * (to.length - from.length), text.length);
  return parts.join(to);
}

function splitPart(text: string, separator: string, field: Integer): string {
  if (field === 0) throw problem('the field position of split_part must not be zero');
  const parts = separator === '' ? [text] : text.split(separator);
  return parts.at(field > 0 ? Number(field) - 1 : Number(field)) ?? '';
}

function translate(text: string, from: string, to: string): string {
  const targets = [...to];
  // The first mention of a character counts, so it goes in last.
  const map = new Map(
    [...from].map((source, at) => [source, targets[at] ?? ''] as const).reverse(),
  );
  return [...text].map((character) => map.get(character) ?? character).join('');
}

function character(code: Integer): string {
  if (code < 1 || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
    throw problem(`there is no character with the code ${code}`);
  }
  return String.fromCodePoint(Number(code));
}

const ONE: SqlType[] = ['text'];
const TWO: SqlType[] = ['text', 'text'];
const COUNTED: SqlType[] = ['text', 'integer'];

export const TEXT_BUILTINS: Builtin[] = [
  builtin('||', TWO, 'text', concatenate),
  ...['length', 'char_length', 'character_length'].map((name) =>
    builtin(name, ONE, 'integer', length, SAFE),
  ),
  builtin('octet_length', ONE, 'integer', utf8Length, SAFE),
  builtin('lower', ONE, 'text', lower, SAFE),
  builtin('upper', ONE, 'text', upper, SAFE),
  builtin('initcap', ONE, 'text', initcap, SAFE),
  builtin('reverse', ONE, 'text', (text: string) => [...text].reverse().join(''), SAFE),
  builtin('ascii', ONE, 'integer', (text: string) => text.codePointAt(0) ?? 0, SAFE),
  builtin('md5', ONE, 'text', (text: string) => bytesToHex(md5(utf8ToBytes(text))), SAFE),
  builtin('chr', ['integer'], 'text', character),
  ...['substring', 'substr'].flatMap((name) => [
    builtin(name, COUNTED, 'text', substring, SAFE),
    builtin(name, [...COUNTED, 'integer'], 'text', substring),
  ]),
  builtin('left', COUNTED, 'text', (text: string, n: Integer) => slice(text, 0, Number(n)), SAFE),
  builtin(
    'right',
    COUNTED,
    'text',
    (text: string, n: Integer) => (n ? slice(text, -Number(n)) : ''),
    SAFE,
  ),
  builtin('position', TWO, 'integer', position, SAFE),
  builtin('strpos', TWO, 'integer', position, SAFE),
  builtin(
    'starts_with',
    TWO,
    'boolean',
    (text: string, start: string) => text.startsWith(start),
    SAFE,
  ),
  ...[ONE, TWO].flatMap((takes) => [
    builtin('btrim', takes, 'text', trimmer(true, true), SAFE),
    builtin('ltrim', takes, 'text', trimmer(true, false), SAFE),
    builtin('rtrim', takes, 'text', trimEnd, SAFE),
  ]),
  ...[COUNTED, [...COUNTED, ...ONE]].flatMap((takes) => [
    builtin('lpad', takes, 'text', padder(true)),
    builtin('rpad', takes, 'text', padEnd),
  ]),
  builtin('overlay', [...TWO, 'integer'], 'text', overlay),
  builtin('overlay', [...TWO, 'integer', 'integer'], 'text', overlay),
  builtin('repeat', COUNTED, 'text', repeat),
  builtin('replace', [...TWO, 'text'], 'text', replace),
  builtin('translate', [...TWO, 'text'], 'text', translate, SAFE),
  builtin('split_part', [...TWO, 'integer'], 'text', splitPart),
];
