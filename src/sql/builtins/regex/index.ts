/** The operators and functions that take regular expressions. Positions count code points from 1. */
import type { Value } from '../../../table/schema.js';
import { problem, unsupported } from '../../problems.js';
import { builtin, type Builtin, type SqlType } from '../builtin.js';
import type { Integer } from '../integers.js';
import { checkGrowth, length, slice } from '../texts.js';
import { regexFor, type Match, type Regex } from './regex.js';

function atLeast(least: number, value: Integer, what: string): number {
  if (value < least) throw problem(`${what} must be at least ${least}`);
  return Number(value);
}

function matchesFrom(text: string, regex: Regex, start: Integer): Iterable<Match> {
  const skipped = atLeast(1, start, 'the start of a search') - 1;
  if (skipped === 0) return regex.matches(text);
  return skipped > length(text) ? [] : regex.matches(text, slice(text, 0, skipped).length);
}

function nthMatch(
  text: string,
  regex: Regex,
  start: Integer = 1,
  nth: Integer = 1,
): Match | undefined {
  let left = atLeast(1, nth, 'the number of a match');
  for (const match of matchesFrom(text, regex, start)) if (--left === 0) return match;
  return undefined;
}

/** An expression with no groups counts as its own first. */
function groupOf(match: Match | undefined, regex: Regex, number: number): string | null {
  return match?.group(number === 1 && regex.groups === 0 ? 0 : number) ?? null;
}

function substring(text: string, pattern: string): string | null {
  const regex = regexFor(pattern);
  return groupOf(nthMatch(text, regex), regex, 1);
}

/** `(regexp_match(text, pattern, flags))[number]`, whose subscript the reader puts first. */
function matchedGroup(number: Integer, text: string, pattern: string, flags = ''): string | null {
  const regex = regexFor(pattern, flags);
  return number < 1 ? null : groupOf(nthMatch(text, regex), regex, Number(number));
}

function substr(
  text: string,
  pattern: string,
  start: Integer = 1,
  nth: Integer = 1,
  flags = '',
  group: Integer = 0,
): string | null {
  const regex = regexFor(pattern, flags);
  const number = atLeast(0, group, 'the number of a group');
  return groupOf(nthMatch(text, regex, start, nth), regex, number);
}

function instr(
  text: string,
  pattern: string,
  start: Integer = 1,
  nth: Integer = 1,
  end: Integer = 0,
  flags = '',
): number {
  if (end !== 0 && end !== 1) throw problem('the fifth argument of regexp_instr must be 0 or 1');
  const match = nthMatch(text, regexFor(pattern, flags), start, nth);
  return match ? length(text.slice(0, end ? match.end : match.start)) + 1 : 0;
}

function count(text: string, pattern: string, start: Integer = 1, flags = ''): number {
  const matches = matchesFrom(text, regexFor(pattern, flags), start)[Symbol.iterator]();
  let found = 0;
  while (!matches.next().done) found++;
  return found;
}

/** An `nth` of 0 replaces every match. */
function replaceFrom(
  text: string,
  pattern: string,
  replacement: string,
  start: Integer,
  nth: Integer = 1,
  flags = '',
): string {
  const wanted = atLeast(0, nth, 'the number of a match');
  let result = '';
  let copied = 0;
  let number = 0;
  const append = (part: string): void => {
    checkGrowth(result.length + part.length, text.length);
    result += part;
  };
  // The odd parts are what follows a backslash.
  const parts = replacement.split(/\\([1-9&\\])/);
  for (const match of matchesFrom(text, regexFor(pattern, flags.replaceAll('g', '')), start)) {
    if (++number < wanted) continue;
    append(text.slice(copied, match.start));
    parts.forEach((part, index) => {
      const isText = index % 2 === 0 || part === '\\';
      append(isText ? part : (match.group(part === '&' ? 0 : Number(part)) ?? ''));
    });
    copied = match.end;
    if (wanted > 0) break;
  }
  append(text.slice(copied));
  return result;
}

function replace(text: string, pattern: string, replacement: string, flags = ''): string {
  return replaceFrom(text, pattern, replacement, 1, flags.includes('g') ? 0 : 1, flags);
}

/** The grammar turns the pattern of SIMILAR TO into a call of this, which gives a regular expression. */
function similarToRegex(pattern: string, escape = '\\'): string {
  if (length(escape) > 1) throw problem('the ESCAPE of SIMILAR TO must be one character or none');
  const characters = [...pattern];
  let regex = '';
  /** Where the members of the open `[…]` start, and how many brackets are open in it. */
  let [members, depth] = [0, 0];
  for (let at = 0; at < characters.length; at++) {
    const character = characters[at];
    if (character === escape) {
      if (characters[++at] === '"' && depth === 0) throw unsupported('the escaped " of SIMILAR TO');
      if (at < characters.length) regex += `\\${characters[at]}`;
    } else if (character === '\\') {
      regex += '\\\\';
    } else if (depth > 0 || character === '[') {
      if (depth === 0) members = at + (characters[at + 1] === '^' ? 2 : 1);
      if (character === '[') depth++;
      else if (character === ']' && at > members) depth--;
      regex += character;
    } else {
      regex += SIMILAR_SIGNS.get(character) ?? character;
    }
  }
  return `^(?:${regex})$`;
}

const SIMILAR_SIGNS = new Map([
  ['%', '.*'],
  ['_', '.'],
  ['(', '(?:'],
  ['.', '\\.'],
  ['^', '\\^'],
  ['$', '\\$'],
]);

/** The signatures from `least` arguments up. A constant pattern, the second argument, is checked early. */
function signatures(
  name: string,
  takes: SqlType[],
  least: number,
  gives: SqlType,
  run: Builtin['run'],
  flagsAt = -1,
): Builtin[] {
  return takes.slice(least - 1).map((_, extra) => {
    const check = (constants: (Value | undefined)[]): void => {
      const [pattern, flags] = [
        constants[1],
        flagsAt >= 0 && flagsAt < constants.length ? constants[flagsAt] : '',
      ];
      if (typeof pattern !== 'string' || typeof flags !== 'string') return;
      const regex = regexFor(
        pattern,
        name === 'regexp_replace' ? flags.replaceAll('g', '') : flags,
      );
      if (gives !== 'boolean') regex.checkExtent();
    };
    return builtin(name, takes.slice(0, least + extra), gives, run, { check });
  });
}

const TWO: SqlType[] = ['text', 'text'];
const matches = (text: string, pattern: string, flags = ''): boolean =>
  regexFor(pattern, flags).test(text);

export const REGEX_BUILTINS: Builtin[] = [
  ...signatures('~', TWO, 2, 'boolean', matches),
  ...signatures('~*', TWO, 2, 'boolean', (text: string, pattern: string) =>
    matches(text, pattern, 'i'),
  ),
  ...signatures('regexp_like', [...TWO, 'text'], 2, 'boolean', matches, 2),
  ...signatures('substring', TWO, 2, 'text', substring),
  ...signatures('regexp_count', [...TWO, 'integer', 'text'], 2, 'integer', count, 3),
  ...signatures(
    'regexp_instr',
    [...TWO, 'integer', 'integer', 'integer', 'text'],
    2,
    'integer',
    instr,
    5,
  ),
  ...signatures(
    'regexp_substr',
    [...TWO, 'integer', 'integer', 'text', 'integer'],
    2,
    'text',
    substr,
    4,
  ),
  ...signatures('regexp_replace', [...TWO, ...TWO], 3, 'text', replace, 3),
  ...signatures(
    'regexp_replace',
    [...TWO, 'text', 'integer', 'integer', 'text'],
    4,
    'text',
    replaceFrom,
    5,
  ),
  builtin('regexp_match[]', ['integer', ...TWO], 'text', matchedGroup),
  builtin('regexp_match[]', ['integer', ...TWO, 'text'], 'text', matchedGroup),
  builtin('similar_to_escape', ['text'], 'text', similarToRegex),
  builtin('similar_to_escape', TWO, 'text', similarToRegex),
];
