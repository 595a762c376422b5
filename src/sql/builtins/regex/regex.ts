/** PostgreSQL's regular expressions, run by RE2, which finds a match in time linear in the text. */
import type * as Re2 from 're2js';
import { formatCount } from '../../../units.js';
import { MAX_REGEX_SIZE, MIN_REGEX_READS, REGEX_READS_A_STEP } from '../../limits.js';
import { problem, quote, unsupported } from '../../problems.js';
import { MeteredText } from './metered-text.js';
import { longestFirst, rivalsOf } from './rivals.js';
import { readRegex, type AnchorName, type RegexNode } from './syntax.js';
import { descendants, hasNoFixedLength, partsOf } from './tree.js';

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

/** A shorter text costs little even where the time is quadratic. */
const METERED_FROM_LENGTH = 1000;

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

/** The number of steps in the compiled form, in which a counted repeat is written out. */
function sizeOf(node: RegexNode): number {
  const inside = partsOf(node).reduce((sum, part) => sum + sizeOf(part), 0);
  if (node.kind !== 'repeat') return Math.max(1, inside);
  return inside * Math.max(1, node.most === Infinity ? node.least : node.most);
}

function groupsIn(node: RegexNode): number[] {
  return descendants(node).flatMap((part) => (part.kind === 'capture' ? part.number : []));
}

/** Whether it repeats a part of no fixed length. PostgreSQL and RE2 divide a text among those differently. */
function isUnevenRepeat(node: RegexNode): boolean {
  return node.kind === 'repeat' && node.most > 1 && hasNoFixedLength(node.inner);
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
    const isLooseStart = part.name === 'word start' && !hasWordAt(parts[index + 1], 0);
    const isLooseEnd = part.name === 'word end' && !hasWordAt(parts[index - 1], -1);
    if (!isLooseStart && !isLooseEnd) return;
    throw unsupported('\\m and \\M, except beside a letter, a digit or \\w', undefined, 'use \\y');
  });
}

function written(node: RegexNode): string {
  switch (node.kind) {
    case 'character':
      return node.set;
    case 'anchor':
      return ANCHORS[node.name];
    case 'sequence':
      checkWordAnchors(node.parts);
      return node.parts.map(written).join('');
    case 'choice':
      return `(?:${node.parts.map(written).join('|')})`;
    case 'capture':
      return `(${written(node.inner)})`;
    case 'repeat': {
      const counts = `{${node.least},${node.most === Infinity ? '' : node.most}}`;
      return `(?:${written(node.inner)})${counts}${node.preference === 'shortest' ? '?' : ''}`;
    }
  }
}

interface Program {
  compiled: Re2.RE2JS;
  /** PostgreSQL's numbers of the groups, in the order in which RE2 numbers them. */
  numbers: number[];
  /** Whether its repeats take as little as they can. */
  isLazy: boolean;
}

/** Where each group of a match starts and ends, in PostgreSQL's order of the groups. */
function groupEdges(matcher: Re2.Matcher, { numbers }: Program): number[] {
  return numbers.flatMap((_, number) => {
    const own = numbers.indexOf(number);
    return [matcher.start(own), matcher.end(own)];
  });
}

export class Regex {
  readonly groups: number;
  readonly #pattern: string;
  readonly #size: number;
  readonly #findsWords: boolean;
  readonly #unclearGroups: Set<number>;
  readonly #program: Program;
  readonly #hasUnclearExtent: boolean;
  /** The same pattern with other preferences, compiled when a group is first read. */
  readonly #rivals: () => Program[];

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
    this.#pattern = pattern;
    this.#size = sizeOf(root);
    if (this.#size > MAX_REGEX_SIZE) throw tooLarge();
    const nodes = descendants(root);
    const preferences = nodes.map((node) =>
      node.kind === 'choice' ? 'longest' : node.kind === 'repeat' && node.preference,
    );
    const takesShortest = preferences.includes('shortest');
    this.groups = groups;
    this.#findsWords = nodes.some((node) => node.kind === 'anchor' && node.name.includes('word'));
    const uneven = nodes.filter(isUnevenRepeat);
    // RE2 keeps what a branch took in an earlier round of a repeat, and PostgreSQL forgets it.
    const repeatedChoices = nodes
      .filter((node) => node.kind === 'repeat' && node.most > 1)
      .flatMap(descendants)
      .filter(({ kind }) => kind === 'choice');
    this.#unclearGroups = new Set([...new Set([...uneven, ...repeatedChoices])].flatMap(groupsIn));
    this.#hasUnclearExtent =
      takesShortest && (preferences.includes('longest') || uneven.length > 0);
    const { RE2JS, RE2JSException } = engine;
    const options =
      (flags.ignoresCase ? RE2JS.CASE_INSENSITIVE : 0) | (takesShortest ? 0 : RE2JS.LONGEST_MATCH);
    const compile = (tree: RegexNode): Program => {
      const isLazy = descendants(tree).some(
        (node) => node.kind === 'repeat' && node.preference === 'shortest',
      );
      try {
        return {
          compiled: RE2JS.compile(written(tree), options),
          numbers: [0, ...groupsIn(tree)],
          isLazy,
        };
      } catch (error) {
        throw error instanceof RE2JSException ? tooLarge() : error;
      }
    };
    const ordered = longestFirst(root);
    this.#program = compile(ordered);
    let rivals: Program[] | undefined = takesShortest ? [] : undefined;
    this.#rivals = () => (rivals ??= rivalsOf(ordered).map(compile));
  }

  test(text: string): boolean {
    this.#checkText(text);
    return this.#program.compiled.test(text);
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
    const metered = text.length >= METERED_FROM_LENGTH ? new MeteredText(text) : undefined;
    const input = (metered ?? text) as string;
    const matcher = this.#program.compiled.matcher(input);
    const group = (number: number): string | null => {
      if (this.#unclearGroups.has(number)) {
        throw unsupported(
          'the text of a group that repeats with no fixed length, or in one branch of a repeat',
          undefined,
          'put a group around the whole repeat',
        );
      }
      if (number > this.groups) return null;
      if (number > 0) this.#checkDivision(input, matcher);
      return matcher.group(this.#program.numbers.indexOf(number));
    };
    for (let at = from; at <= text.length && matcher.find(at);) {
      const [start, end] = [matcher.start(), matcher.end()];
      yield { start, end, group };
      if (metered) this.#checkReads(metered);
      at = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
    }
  }

  #checkReads({ reads, length }: MeteredText): void {
    if (reads <= Math.max(MIN_REGEX_READS, REGEX_READS_A_STEP * this.#size * length)) return;
    throw problem(
      `finding every match of ${quote(this.#pattern)} in a text of ${formatCount(length)} characters takes too long`,
      undefined,
      'it reads far past the end of each match, so bound its repeats, as in {0,100} for *',
    );
  }

  /** PostgreSQL gives each part of a match in turn as much as it can take. RE2 may stop at less. */
  #checkDivision(text: string, matcher: Re2.Matcher): void {
    for (const rival of this.#rivals()) {
      const other = rival.compiled.matcher(text);
      other.find(matcher.start());
      const [ours, theirs] = [groupEdges(matcher, this.#program), groupEdges(other, rival)];
      const first = ours.findIndex((edge, index) => edge !== theirs[index]);
      if (first < 0 || (rival.isLazy && theirs[first] < ours[first])) continue;
      throw unsupported(
        'the text of a group, where a match can be divided among the groups in several ways',
        undefined,
        'make the branches of a | exclude each other',
      );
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
