import { distance } from 'fastest-levenshtein';
import type { InputError } from '../errors.js';
import { formatCount } from '../units.js';
import { problem, quote } from './problems.js';

/** Longer names are compared by their beginnings, since edit distance is quadratic. */
const COMPARED_LENGTH = 128;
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

export function unknownName(
  kind: 'table' | 'column',
  wanted: string,
  names: readonly string[],
  at?: number,
): InputError {
  const message = `there is no ${kind} ${quote(wanted)}`;
  if (names.length === 0) return problem(message, at, `there are no ${kind}s here`);
  const nearest = nearestName(wanted, names);
  if (isNear(wanted, nearest)) {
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
  // A capital survives only in double quotes, which other dialects also put around text.
  const mayBeText = kind === 'column' && at !== undefined && /[A-Z]/.test(wanted);
  return problem(
    message,
    at,
    `there ${known.length === 1 ? 'is' : 'are'} ${listed}${others}${mayBeText ? ' (text goes in single quotes)' : ''}`,
  );
}

/** Whether one name could be a slip for the other: a few letters off, or a word of it. */
export function isNear(wanted: string, name: string): boolean {
  const [a, b] = [comparable(wanted), comparable(name)];
  if (b.split(/[ ._-]/).includes(a) || a.split('_').includes(b)) return true;
  const isShuffled = [...a].sort().join('') === [...b].sort().join('');
  return distance(a, b) <= Math.max(isShuffled ? 2 : 1, Math.max(a.length, b.length) / 3);
}

function comparable(name: string): string {
  return name.slice(0, COMPARED_LENGTH).toLowerCase();
}

export function nearestName(wanted: string, names: readonly string[]): string {
  const target = comparable(wanted);
  // Without its quotes, `first name` is read as the column `first` with an alias.
  const distances = names.map((name) =>
    comparable(name).split(/[ .-]/)[0] === target ? 0 : distance(target, comparable(name)),
  );
  return names[distances.indexOf(distances.reduce((a, b) => Math.min(a, b)))];
}
