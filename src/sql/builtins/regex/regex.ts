/** PostgreSQL's regular expressions, run by RE2, which finds a match in time linear in the text. */
import type * as Re2 from 're2js';
import { formatCount } from '../../../units.js';
import { MAX_REGEX_SIZE } from '../../limits.js';
import { problem, quote, unsupported } from '../../problems.js';
import { readRegex, type AnchorName, type RegexNode } from './syntax.js';

let engine: typeof Re2 | undefined;

/** Must have finished before any regular expression is compiled. */
export async function loadRegexEngine(): Promise<void> {
  engine ??= await import('re2js');
}

export interface Match {
  /** UTF-16 offsets. */
  start: number;
  end: number;
  /** The text of a group, or for 0 of the whole match. It is valid until the next match is found. */
  group(number: number): string | null;
}

const ANCHORS: Record<AnchorName, string> = {
  'text start': '\\A',
  'text end': '\\z',
  'line start': '(?m:^)',
  'line end': '(?m:$)',
  'word start': '\\b',
  'word end': '\\b',
  'word edge': '\\b',
  'no word edge': '\\B',
};

function partsOf(node: RegexNode): RegexNode[] {
  if ('parts' in node) return node.parts;
  return 'inner' in node ? [node.inner] : [];
}

function descendants(node: RegexNode): RegexNode[] {
  return [node, ...partsOf(node).flatMap(descendants)];
}

/** The number of steps in the compiled form, in which a counted repeat is written out. */
function sizeOf(node: RegexNode): number {
  const inside = partsOf(node).reduce((sum, part) => sum + sizeOf(part), 0);
  if (node.kind !== 'repeat') return Math.max(1, inside);
  return inside * Math.max(1, node.most === Infinity ? node.least : node.most);
}

/** The fewest characters that it can match, or the most. */
function lengthOf(node: RegexNode, end: 'least' | 'most'): number {
  if (node.kind === 'character') return 1;
  const lengths = partsOf(node).map((part) => lengthOf(part, end));
  if (node.kind === 'repeat') return lengths[0] && node[end] && lengths[0] * node[end];
  if (node.kind === 'choice') return Math[end === 'most' ? 'max' : 'min'](...lengths);
  return lengths.reduce((a, b) => a + b, 0);
}

/** Whether it repeats a part of no fixed length. PostgreSQL and RE2 divide a text among those differently. */
function isUnevenRepeat(node: RegexNode): boolean {
  return (
    node.kind === 'repeat' &&
    node.most > 1 &&
    lengthOf(node.inner, 'least') < lengthOf(node.inner, 'most')
  );
}

/** Whether its first character, or for a `side` of -1 its last, is surely a word character. */
function hasWordAt(node: RegexNode | undefined, side: 0 | -1): boolean {
  if (!node || node.kind === 'anchor') return false;
  if (node.kind === 'character') return node.isWord === true;
  if (node.kind === 'choice') return node.parts.every((part) => hasWordAt(part, side));
  return !(node.kind === 'repeat' && node.least === 0) && hasWordAt(partsOf(node).at(side), side);
}

/** RE2 knows only the edge of a word. Beside a word character, that is its start or its end. */
function checkWordAnchors(parts: RegexNode[]): void {
  parts.forEach((part, index) => {
    if (part.kind !== 'anchor') return;
    if (
      part.name === 'word start'
        ? hasWordAt(parts[index + 1], 0)
        : part.name !== 'word end' || hasWordAt(parts[index - 1], -1)
    )
      return;
    throw unsupported('\\m and \\M, except beside a letter, a digit or \\w', undefined, 'use \\y');
  });
}

export class Regex {
  readonly groups: number;
  readonly #findsWords: boolean;
  readonly #unevenGroups: Set<number>;
  readonly #compiled: Re2.RE2JS;
  readonly #hasUnclearExtent: boolean;
  /** PostgreSQL's numbers of the groups, in the order in which RE2 numbers them. */
  readonly #numbers = [0];

  constructor(pattern: string, letters: string) {
    if (!engine) throw new Error('the engine for regular expressions is not loaded');
    const tooLarge = (): Error =>
      problem(
        `the regular expression ${quote(pattern)} is too large`,
        undefined,
        `with its repeats written out, it may have ${formatCount(MAX_REGEX_SIZE)} steps`,
      );
    if (pattern.length > 10 * MAX_REGEX_SIZE) throw tooLarge();
    const { root, flags, groups } = readRegex(pattern, letters);
    if (sizeOf(root) > MAX_REGEX_SIZE) throw tooLarge();
    const nodes = descendants(root);
    const preferences = nodes.map((node) =>
      node.kind === 'choice' ? 'longest' : node.kind === 'repeat' && node.preference,
    );
    const takesShortest = preferences.includes('shortest');
    this.groups = groups;
    this.#findsWords = nodes.some((node) => node.kind === 'anchor' && node.name.includes('word'));
    const uneven = nodes.filter(isUnevenRepeat);
    this.#unevenGroups = new Set(
      uneven.flatMap(descendants).flatMap((node) => (node.kind === 'capture' ? node.number : [])),
    );
    this.#hasUnclearExtent =
      takesShortest && (preferences.includes('longest') || uneven.length > 0);
    const { RE2JS, RE2JSException } = engine;
    const options =
      (flags.ignoresCase ? RE2JS.CASE_INSENSITIVE : 0) | (takesShortest ? 0 : RE2JS.LONGEST_MATCH);
    try {
      this.#compiled = RE2JS.compile(this.#write(root), options);
    } catch (error) {
      throw error instanceof RE2JSException ? tooLarge() : error;
    }
  }

  #write(node: RegexNode): string {
    switch (node.kind) {
      case 'character':
        return node.set;
      case 'anchor':
        return ANCHORS[node.name];
      case 'sequence':
        checkWordAnchors(node.parts);
        return node.parts.map((part) => this.#write(part)).join('');
      case 'choice': {
        // RE2 gives a group the first branch that fits, and PostgreSQL the longest.
        const branches = node.parts.toSorted(
          (a, b) => lengthOf(b, 'most') - lengthOf(a, 'most') || 0,
        );
        return `(?:${branches.map((branch) => this.#write(branch)).join('|')})`;
      }
      case 'capture':
        this.#numbers.push(node.number);
        return `(${this.#write(node.inner)})`;
      case 'repeat': {
        const counts = `{${node.least},${node.most === Infinity ? '' : node.most}}`;
        return `(?:${this.#write(node.inner)})${counts}${node.preference === 'shortest' ? '?' : ''}`;
      }
    }
  }

  test(text: string): boolean {
    this.#checkText(text);
    return this.#compiled.test(text);
  }

  /** Throws unless it is clear where a match ends. PostgreSQL and RE2 differ on `a*b*?`. */
  checkExtent(): void {
    if (!this.#hasUnclearExtent) return;
    throw unsupported(
      'finding the text of a match, where a regular expression mixes *? or +? with *, +, ? or |, or nests them',
      undefined,
      'write a class such as [^,]* in place of .*?',
    );
  }

  /** The matches that do not overlap, from this offset on. */
  *matches(text: string, from = 0): Generator<Match> {
    this.checkExtent();
    this.#checkText(text);
    const matcher = this.#compiled.matcher(text);
    const group = (number: number): string | null => {
      if (this.#unevenGroups.has(number)) {
        throw unsupported(
          'the text of a group that repeats with no fixed length',
          undefined,
          'put a group around the whole repeat',
        );
      }
      return number > this.groups ? null : matcher.group(this.#numbers.indexOf(number));
    };
    for (let at = from; at <= text.length && matcher.find(at);) {
      const [start, end] = [matcher.start(), matcher.end()];
      yield { start, end, group };
      at = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
    }
  }

  /** To RE2, a word has only the letters of ASCII. */
  #checkText(text: string): void {
    if (this.#findsWords && /(?![\0-\x7f])[\p{Alphabetic}\p{Nd}]/u.test(text)) {
      throw unsupported(
        '\\y, \\Y, \\m and \\M on a text with letters outside ASCII',
        undefined,
        'write (^|\\W) or (\\W|$)',
      );
    }
  }
}

/** Each keeps the states that it has met, so few are kept. */
const KEPT = 16;
const recent = new Map<string, Regex>();
let last: { pattern: string; letters: string; regex: Regex } | undefined;

export function regexFor(pattern: string, letters = ''): Regex {
  if (last?.pattern === pattern && last.letters === letters) return last.regex;
  const key = `${letters.length} ${letters}${pattern}`;
  const regex = recent.get(key) ?? new Regex(pattern, letters);
  recent.set(key, regex);
  if (recent.size > KEPT) recent.delete(recent.keys().next().value!);
  last = { pattern, letters, regex };
  return regex;
}
