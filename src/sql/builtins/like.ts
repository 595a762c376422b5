/** LIKE, on UTF-8 bytes, in time at most the product of the two lengths over 32. */
import type { Value } from '../../table/schema.js';
import { writeUtf8 } from '../../table/types/text.js';
import { problem } from '../problems.js';
import { builtin, type Builtin } from './builtin.js';
import { checkGrowth, lower } from './texts.js';

const ANY_TEXT = -1;
const ANY_CHARACTER = -2;
const [PERCENT, UNDERSCORE, BACKSLASH] = new TextEncoder().encode('%_\\');

/** Bytes to match, and the two wildcards. */
export type LikePattern = Int16Array;

export function likePattern(pattern: string): LikePattern {
  const bytes = new TextEncoder().encode(pattern);
  const steps: number[] = [];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === PERCENT) steps.push(ANY_TEXT);
    else if (bytes[at] === UNDERSCORE) steps.push(ANY_CHARACTER);
    else if (bytes[at] !== BACKSLASH) steps.push(bytes[at]);
    else if (++at < bytes.length) steps.push(bytes[at]);
    else throw problem('a LIKE pattern must not end with its escape character');
  }
  return Int16Array.from(steps);
}

function nextCharacter(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  return at + (lead < 0x80 ? 1 : Math.clz32(~lead << 24));
}

/** Past this many steps that come to nothing, matching in parallel is the quicker way. */
const STEPS_A_BYTE = 8;
const STEPS_TO_PREPARE = 4096;

/**
 * Follows every way to match at once, 32 steps of the pattern to a word (the shift-and method).
 * Bit `n` of the state says that the pattern's first `n` steps, `%` aside, match the text so far.
 */
function likeInParallel(
  bytes: Uint8Array,
  start: number,
  end: number,
  pattern: LikePattern,
): boolean {
  const words = (pattern.length >> 5) + 1;
  const newBits = (): Int32Array => new Int32Array(words);
  const [beforeAnyText, afterAnyCharacter, none] = [newBits(), newBits(), newBits()];
  const afterByte = new Array<Int32Array | undefined>(256);
  let last = 0;
  for (const wanted of pattern) {
    if (wanted !== ANY_TEXT) last++;
    const bits =
      wanted === ANY_TEXT
        ? beforeAnyText
        : wanted === ANY_CHARACTER
          ? afterAnyCharacter
          : (afterByte[wanted] ??= newBits());
    bits[last >> 5] |= 1 << last;
  }
  const state = newBits();
  state[0] = 1;
  for (let at = start; at < end; at++) {
    const exact = afterByte[bytes[at]] ?? none;
    // `_` advances on a character's first byte, and stays for its others.
    const isFirstByte = (bytes[at] & 0xc0) !== 0x80;
    const advances = isFirstByte ? afterAnyCharacter : none;
    const stays = isFirstByte ? none : afterAnyCharacter;
    for (let word = 0, carry = 0; word < words; word++) {
      const bits = state[word];
      state[word] =
        (((bits << 1) | carry) & (exact[word] | advances[word])) |
        (bits & (beforeAnyText[word] | stays[word]));
      carry = bits >>> 31;
    }
  }
  return (state[last >> 5] & (1 << last)) !== 0;
}

/** On a mismatch only the latest `%` takes more text: the earlier ones never need to. */
export function likeBytes(
  bytes: Uint8Array,
  at: number,
  end: number,
  pattern: LikePattern,
): boolean {
  const start = at;
  let stepsLeft = STEPS_A_BYTE * (end - at) + STEPS_TO_PREPARE;
  let step = 0;
  let retryStep = -1;
  let retryAt = 0;
  while (at < end) {
    const wanted = step < pattern.length ? pattern[step] : 256;
    if (wanted === bytes[at]) {
      at++;
      step++;
    } else if (wanted === ANY_TEXT) {
      retryStep = ++step;
      retryAt = at;
      if (step === pattern.length) return true;
    } else if (wanted === ANY_CHARACTER) {
      at = nextCharacter(bytes, at);
      step++;
    } else if (retryStep < 0) {
      return false;
    } else {
      stepsLeft -= step - retryStep;
      if (stepsLeft < 0) return likeInParallel(bytes, start, end, pattern);
      retryAt = nextCharacter(bytes, retryAt);
      // A byte that follows `%` starts a character, so skipping to it cannot land inside one.
      const first = pattern[retryStep];
      if (first >= 0) while (retryAt < end && bytes[retryAt] !== first) retryAt++;
      at = retryAt;
      step = retryStep;
    }
  }
  while (step < pattern.length && pattern[step] === ANY_TEXT) step++;
  return step === pattern.length;
}

const scratch = new Uint8Array(1024);

function matcher(name: string, normalise: (text: string) => string): Builtin {
  let last = { text: '', pattern: likePattern('') };
  const run = (text: string, pattern: string): boolean => {
    if (pattern !== last.text) last = { text: pattern, pattern: likePattern(normalise(pattern)) };
    const subject = normalise(text);
    const bytes =
      subject.length * 3 > scratch.length ? new Uint8Array(subject.length * 3) : scratch;
    return likeBytes(bytes, 0, writeUtf8(subject, bytes, 0), last.pattern);
  };
  const check = ([, pattern]: (Value | undefined)[]): void => {
    if (typeof pattern === 'string') likePattern(pattern);
  };
  return builtin(name, ['text', 'text'], 'boolean', run, { check, safeIfConstant: 1 });
}

/** The grammar turns `ESCAPE` into a call of this, which rewrites a pattern to use backslashes. */
function likeEscape(pattern: string, escape: string): string {
  if ([...escape].length > 1) throw problem('the ESCAPE of a LIKE must be one character or none');
  let result = '';
  let escaped = false;
  for (const character of pattern) {
    const escapes: boolean = !escaped && character === escape;
    result += escapes ? '\\' : character === '\\' && !escaped ? '\\\\' : character;
    escaped = escapes;
  }
  checkGrowth(result.length, pattern.length);
  return result;
}

export const LIKE_BUILTINS: Builtin[] = [
  matcher('like', (text) => text),
  matcher('ilike', lower),
  builtin('like_escape', ['text', 'text'], 'text', likeEscape),
];
