import { distance } from 'fastest-levenshtein';
import type { InputError } from '../errors.js';
import { formatCount } from '../units.js';
import { problem, quote } from './problems.js';

/** Longer names are compared by their beginnings, since edit distance is quadratic. */
const COMPARED_LENGTH = 128;
/** A name is near if it has one typo in three letters, and two at most. */
const LETTERS_A_TYPO = 3;
const MOST_TYPOS = 2;
/** Where no name is near, an error lists this many. */
const LISTED_NAMES = 6;

/** The items with exactly this name or, if there are none, with this name in another case. */
export function named<T>(wanted: string, items: readonly T[], nameOf: (item: T) => string): T[] {
  const exact = items.filter((item) => nameOf(item) === wanted);
  if (exact.length > 0) return exact;
  const lower = wanted.toLowerCase();
  return items.filter((item) => nameOf(item).toLowerCase() === lower);
}

/** Finds what `named` finds, without a pass over the items for each name. */
export class NameIndex<T extends { name: string }> {
  readonly #byLowerCase = new Map<string, T[]>();

  constructor(items: readonly T[]) {
    for (const item of items) {
      const lower = item.name.toLowerCase();
      const alike = this.#byLowerCase.get(lower);
      if (alike) alike.push(item);
      else this.#byLowerCase.set(lower, [item]);
    }
  }

  find(wanted: string): T[] {
    return named(wanted, this.#byLowerCase.get(wanted.toLowerCase()) ?? [], ({ name }) => name);
  }
}

/** The one of `names` that `wanted` means. `at` is its position, if it stands in a statement. */
export function resolveName(
  kind: 'table' | 'column',
  wanted: string,
  names: readonly string[],
  at?: number,
): string {
  const found = named(wanted, names, (name) => name);
  if (found.length === 1) return found[0];
  if (found.length === 0) throw unknownName(kind, wanted, names, at);
  throw problem(
    `the ${kind} name ${quote(wanted)} could mean ${found.slice(0, 4).map(quote).join(' or ')}`,
    at,
    'spell it exactly, in double quotes',
  );
}

/** `mayBeText` adds a hint for a name that was written in double quotes. */
export function unknownName(
  kind: 'table' | 'column',
  wanted: string,
  names: readonly string[],
  at?: number,
  mayBeText = false,
): InputError {
  const message = `there is no ${kind} ${quote(wanted)}`;
  if (names.length === 0) return problem(message, at, `there are no ${kind}s here`);
  const nearest = suggestName(wanted, names);
  if (nearest !== undefined) {
    const needsQuotes = at !== undefined && !/^[\p{L}_][\p{L}\p{N}_$]*$/u.test(nearest);
    return problem(
      message,
      at,
      `did you mean ${quote(nearest)}?${needsQuotes ? ' (write it with the double quotes)' : ''}`,
    );
  }
  const known = [...new Set(names)];
  const listed = known.slice(0, LISTED_NAMES).map(quote).join(', ');
  const others =
    known.length > LISTED_NAMES ? ` and ${formatCount(known.length - LISTED_NAMES)} more` : '';
  return problem(
    message,
    at,
    `there ${known.length === 1 ? 'is' : 'are'} ${listed}${others}${mayBeText ? ' (text goes in single quotes)' : ''}`,
  );
}

/** The one of `names` that `wanted` is most likely a slip for, if any is near enough. */
export function suggestName(wanted: string, names: readonly string[]): string | undefined {
  let best: string | undefined;
  let least = Infinity;
  for (const name of names) {
    const cost = slipCost(comparable(wanted), comparable(name));
    if (cost < least) [best, least] = [name, cost];
  }
  return best;
}

function comparable(name: string): string {
  return name.slice(0, COMPARED_LENGTH).toLowerCase();
}

/** How far apart two names are, or Infinity unless they differ by a typo or one is a word of the other. */
function slipCost(wanted: string, name: string): number {
  // Without its quotes, `first name` is read as the column `first` with an alias.
  if (name.split(/[ .-]/)[0] === wanted) return 0;
  const edits = distance(wanted, name);
  const typos = edits === 2 && swapsNeighbours(wanted, name) ? 1 : edits;
  const length = Math.max(wanted.length, name.length);
  if (typos <= Math.min(MOST_TYPOS, Math.floor(length / LETTERS_A_TYPO))) return typos;
  return isWordOf(wanted, name) || isWordOf(name, wanted) ? MOST_TYPOS + edits : Infinity;
}

function swapsNeighbours(a: string, b: string): boolean {
  const at = a.split('').findIndex((letter, index) => letter !== b[index]);
  return at >= 0 && a.slice(0, at) + a.charAt(at + 1) + a[at] + a.slice(at + 2) === b;
}

function isWordOf(word: string, name: string): boolean {
  return word.length > 1 && name.split(/[ ._-]/).includes(word);
}
