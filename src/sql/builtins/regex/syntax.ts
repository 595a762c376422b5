/** Reads PostgreSQL's regular expressions. They differ from RE2's in escapes, classes and flags. */
import { problem, quote, unsupported } from '../../problems.js';

export type RegexNode =
  /** One character of a set, written for RE2. `isWord` says that all of them are word characters. */
  | { kind: 'character'; set: string; isWord?: boolean }
  | { kind: 'anchor'; name: AnchorName }
  | { kind: 'sequence' | 'choice'; parts: RegexNode[] }
  | { kind: 'capture'; number: number; inner: RegexNode }
  /** `preference` is missing for a fixed count, such as `{3}`. */
  | {
      kind: 'repeat';
      inner: RegexNode;
      least: number;
      most: number;
      preference?: 'longest' | 'shortest';
    };

export type AnchorName =
  | 'text start'
  | 'text end'
  | 'line start'
  | 'line end'
  | 'word start'
  | 'word end'
  | 'word edge'
  | 'no word edge';

export interface RegexFlags {
  ignoresCase: boolean;
  /** `.` and `[^…]` do not match a line feed. */
  stopsAtLines: boolean;
  /** `^` and `$` match at the ends of each line. */
  anchorsAtLines: boolean;
  isLiteral: boolean;
  skipsBlanks: boolean;
}

const LINES = { stopsAtLines: true, anchorsAtLines: true };
const FLAGS = new Map<string, Partial<RegexFlags>>([
  ['i', { ignoresCase: true }],
  ['c', { ignoresCase: false }],
  ['n', LINES],
  ['m', LINES],
  ['p', { stopsAtLines: true, anchorsAtLines: false }],
  ['w', { stopsAtLines: false, anchorsAtLines: true }],
  ['s', { stopsAtLines: false, anchorsAtLines: false }],
  ['q', { isLiteral: true }],
  ['x', { skipsBlanks: true }],
  ['t', { skipsBlanks: false }],
]);

const LETTERS = '\\p{Alphabetic}';
const BLANKS = '\\t \\x{2000}-\\x{2006}\\x{2008}-\\x{200a}\\x{205f}\\x{3000}';
const CLASSES = new Map([
  ['alpha', LETTERS],
  ['digit', '0-9'],
  ['alnum', `${LETTERS}\\p{Nd}`],
  ['word', `${LETTERS}\\p{Nd}_`],
  ['upper', '\\p{Lu}'],
  ['lower', '\\p{Ll}'],
  ['space', `${BLANKS}\\n-\\r\\x{85}\\x{2028}\\x{2029}`],
  ['blank', '\\t '],
  ['punct', '\\p{P}\\p{S}'],
  ['xdigit', '0-9A-Fa-f'],
  ['cntrl', '\\p{Cc}'],
  ['ascii', '\\x00-\\x7f'],
  ['graph', '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}'],
  ['print', '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}\\p{Zs}'],
]);
const CLASS_ESCAPES = new Map([
  ['d', 'digit'],
  ['s', 'space'],
  ['w', 'word'],
]);
const CHARACTER_ESCAPES = new Map([
  ['a', 7],
  ['b', 8],
  ['t', 9],
  ['n', 10],
  ['v', 11],
  ['f', 12],
  ['r', 13],
  ['e', 27],
  ['B', 92],
]);
const ANCHORS = new Map<string, AnchorName>([
  ['\\A', 'text start'],
  ['\\Z', 'text end'],
  ['\\m', 'word start'],
  ['[[:<:]]', 'word start'],
  ['\\M', 'word end'],
  ['[[:>:]]', 'word end'],
  ['\\y', 'word edge'],
  ['\\Y', 'no word edge'],
]);

const MAX_REPEAT = 255;
const MAX_DEPTH = 100;

function spelled(code: number): string {
  return `\\x{${code.toString(16)}}`;
}

function literal(code: number): RegexNode {
  return {
    kind: 'character',
    set: spelled(code),
    isWord: code < 128 && /\w/.test(String.fromCharCode(code)),
  };
}

export function readRegex(
  pattern: string,
  letters: string,
): { root: RegexNode; flags: RegexFlags; groups: number } {
  const reader = new RegexReader(pattern, letters);
  return { root: reader.read(), flags: reader.flags, groups: reader.groups };
}

class RegexReader {
  readonly flags: RegexFlags = {
    ignoresCase: false,
    stopsAtLines: false,
    anchorsAtLines: false,
    isLiteral: false,
    skipsBlanks: false,
  };
  groups = 0;
  #at = 0;

  constructor(
    private readonly pattern: string,
    letters: string,
  ) {
    this.#setFlags(letters);
    if (this.flags.isLiteral) return;
    if (this.#take(/\*\*\*=/y)) this.flags.isLiteral = true;
    else this.#setFlags(this.#take(/(?:\*\*\*:)?(?:\(\?([a-z]+)\))?/y)?.[1] ?? '');
  }

  read(): RegexNode {
    if (this.flags.isLiteral) {
      const parts = [...this.pattern.slice(this.#at)].map((character) =>
        literal(character.codePointAt(0)!),
      );
      return { kind: 'sequence', parts };
    }
    const root = this.#choice(0);
    if (this.#at < this.pattern.length) throw this.#invalid('its brackets do not balance');
    return root;
  }

  #setFlags(letters: string): void {
    for (const letter of letters) {
      if (letter === 'b' || letter === 'e')
        throw unsupported(`the regular expression flag ${quote(letter)}`);
      if (!FLAGS.has(letter))
        throw problem(`${quote(letter)} is not a flag that this regular expression can take`);
      Object.assign(this.flags, FLAGS.get(letter));
    }
  }

  #invalid(cause: string): Error {
    return problem(`the regular expression ${quote(this.pattern)} is not valid`, undefined, cause);
  }

  /** Passes over what a sticky expression matches here. */
  #take(expression: RegExp): (string | undefined)[] | undefined {
    expression.lastIndex = this.#at;
    const match = expression.exec(this.pattern);
    if (match) this.#at = expression.lastIndex;
    return match ?? undefined;
  }

  #skipComments(): void {
    while (this.#take(/\(\?#[^)]*\)?/y) ?? (this.flags.skipsBlanks && this.#take(/\s+|#.*/y)));
  }

  #choice(depth: number): RegexNode {
    if (depth > MAX_DEPTH) throw this.#invalid(`it nests more than ${MAX_DEPTH} levels deep`);
    const branches: RegexNode[] = [];
    do {
      const parts: RegexNode[] = [];
      for (
        this.#skipComments();
        !'|)'.includes(this.pattern.charAt(this.#at));
        this.#skipComments()
      ) {
        parts.push(this.#anchor() ?? this.#repeated(this.#atom(depth)));
      }
      branches.push({ kind: 'sequence', parts });
    } while (this.#take(/\|/y));
    return branches.length === 1 ? branches[0] : { kind: 'choice', parts: branches };
  }

  #anchor(): RegexNode | undefined {
    const written = this.#take(/[$^]|\\[AZmMyY]|\[\[:[<>]:\]\]/y)?.[0];
    if (written === undefined) return undefined;
    const unit = this.flags.anchorsAtLines ? 'line' : 'text';
    return {
      kind: 'anchor',
      name: ANCHORS.get(written) ?? `${unit} ${written === '^' ? 'start' : 'end'}`,
    };
  }

  #repeated(inner: RegexNode): RegexNode {
    this.#skipComments();
    const [written, sign, from, comma, to] = this.#take(/([*+?])|\{(\d+)(?:(,)(\d*))?\}/y) ?? [];
    if (written === undefined) return inner;
    const least = sign ? Number(sign === '+') : Number(from);
    const most = sign === '?' ? 1 : sign || to === '' ? Infinity : Number(to ?? from);
    if (least > most || (most === Infinity ? least : most) > MAX_REPEAT) {
      throw this.#invalid(`the counts of a repeat must rise, and be at most ${MAX_REPEAT}`);
    }
    const preference = this.#take(/\?/y) ? 'shortest' : 'longest';
    return {
      kind: 'repeat',
      inner,
      least,
      most,
      preference: (sign ?? comma) ? preference : undefined,
    };
  }

  #atom(depth: number): RegexNode {
    if (this.#take(/[*+?]|\{\d/y))
      throw this.#invalid('a repeat is malformed, or has nothing to repeat');
    if (this.flags.skipsBlanks && this.#take(/\{(?:\s|#.*\n)+\d/y))
      throw unsupported('blanks among the counts of a repeat in a regular expression');
    if (this.#take(/\(\?<?[=!]/y))
      throw unsupported('lookahead and lookbehind in a regular expression');
    const opening = this.#take(/\((\?:)?/y);
    if (opening) {
      const number = opening[1] ? undefined : ++this.groups;
      const inner = this.#choice(depth + 1);
      if (!this.#take(/\)/y)) throw this.#invalid('its brackets do not balance');
      return number === undefined ? inner : { kind: 'capture', number, inner };
    }
    if (this.#take(/\./y))
      return { kind: 'character', set: this.flags.stopsAtLines ? '[^\\n]' : '(?s:.)' };
    if (this.#take(/\[/y)) return this.#bracket();
    const named = this.#classEscape();
    if (!named) return literal(this.#character());
    return {
      kind: 'character',
      set: `[${named.isNegated ? '^' : ''}${named.members}]`,
      isWord: named.isWord,
    };
  }

  #classEscape(): { members: string; isNegated: boolean; isWord: boolean } | undefined {
    const letter = this.#take(/\\([dsw])/iy)?.[1];
    if (letter === undefined) return undefined;
    const members = CLASSES.get(CLASS_ESCAPES.get(letter.toLowerCase())!)!;
    return { members, isNegated: /[DSW]/.test(letter), isWord: /[dw]/.test(letter) };
  }

  /** The code of a character, which may be written as an escape. */
  #character(): number {
    const coded = this.#take(
      /\\(?:u(\p{AHex}{4})|U(\p{AHex}{8})|x(\p{AHex}+)|(0[0-7]{0,2})|c(.))/suy,
    );
    if (coded) {
      const [, short, long, hex, octal, control] = coded;
      if (control !== undefined) return control.codePointAt(0)! & 31;
      const code =
        octal === undefined ? parseInt(short ?? long ?? hex ?? '', 16) : parseInt(octal, 8);
      if (code > 0x10ffff) throw this.#invalid('an escape gives no character');
      return code;
    }
    const [, escaped, plain] = this.#take(/\\(.)|([^\\])/suy) ?? [];
    if (plain !== undefined) return plain.codePointAt(0)!;
    if (escaped === undefined) throw this.#invalid('it ends too soon');
    if (/[1-9]/.test(escaped)) throw unsupported('back-references in a regular expression');
    const code = /[a-z]/i.test(escaped) ? CHARACTER_ESCAPES.get(escaped) : escaped.codePointAt(0);
    if (code === undefined) throw this.#invalid(`there is no escape \\${escaped}`);
    return code;
  }

  #bracket(): RegexNode {
    const isNegated = this.#take(/\^/y) !== undefined;
    let members = isNegated && this.flags.stopsAtLines ? '\\n' : '';
    /** The classes whose opposites are members, as in `[\W_]`. */
    const opposites: string[] = [];
    do {
      if (this.#take(/\[[.=]/y)) throw unsupported('collating elements in a regular expression');
      const named = this.#namedClass() ?? this.#classEscape();
      if (named?.isNegated) opposites.push(named.members);
      else members += named ? named.members : this.#range();
      if (named && this.#take(/-[^\]]/y)) throw this.#invalid('a range starts with a class');
    } while (!this.#take(/\]/y));
    if (opposites.length === 0)
      return { kind: 'character', set: `[${isNegated ? '^' : ''}${members}]` };
    if (isNegated) throw unsupported('\\D, \\S and \\W inside [^…] in a regular expression');
    const sets = [
      ...opposites.map((others) => `[^${others}]`),
      ...(members ? [`[${members}]`] : []),
    ];
    return { kind: 'character', set: `(?:${sets.join('|')})` };
  }

  #namedClass(): { members: string; isNegated: boolean } | undefined {
    const written = this.#take(/\[:(?:(\w*):\])?/y);
    if (!written) return undefined;
    const name = written[1] ?? '';
    const isCaseless = this.flags.ignoresCase && (name === 'upper' || name === 'lower');
    const members = CLASSES.get(isCaseless ? 'alpha' : name);
    if (members === undefined) throw this.#invalid('it names no known class of characters');
    return { members, isNegated: false };
  }

  #range(): string {
    const first = this.#character();
    if (!this.#take(/-(?!\])/y)) return spelled(first);
    const last = this.#take(/\[:/y) ? -1 : this.#character();
    if (last < first || this.#take(/-(?!\])/y)) throw this.#invalid('a range is malformed');
    return `${spelled(first)}-${spelled(last)}`;
  }
}
