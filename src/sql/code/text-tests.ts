/** Tests on text where it lies in a chunk, with no string built. UTF-8 sorts by code point. */
import type { Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import type { Typed } from '../typed.js';
import { likeBytes, likePattern } from '../builtins/like.js';
import { COMPARISONS, mirrored } from '../builtins/logic.js';
import { jsOperator, type FragmentWriter, type OperandCode } from './fragments.js';

/** Up to this many values of an IN list are tried in turn. More are searched by halves. */
const SHORT_LIST = 4;

function utf8(text: Value): Uint8Array {
  return new TextEncoder().encode(text as string);
}

function equalBytes(bytes: Uint8Array, start: number, end: number, other: Uint8Array): boolean {
  if (end - start !== other.length) return false;
  for (let i = 0; i < other.length; i++) if (bytes[start + i] !== other[i]) return false;
  return true;
}

function compareBytes(
  a: Uint8Array,
  start: number,
  end: number,
  b: Uint8Array,
  from: number,
  to: number,
): number {
  for (; start < end && from < to; start++, from++) {
    if (a[start] !== b[from]) return a[start] - b[from];
  }
  return end - start - (to - from);
}

function amongBytes(bytes: Uint8Array, start: number, end: number, sorted: Uint8Array[]): boolean {
  for (let low = 0, high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    const order = compareBytes(bytes, start, end, sorted[middle], 0, sorted[middle].length);
    if (order === 0) return true;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return false;
}

/** Code for a test on operands that are not NULL, or undefined if it cannot be made in place. */
export function textTest(
  test: Typed,
  operands: OperandCode[],
  code: FragmentWriter,
): string | undefined {
  const side = operands.findIndex((operand) => operand.span !== undefined);
  if (side < 0) return undefined;
  const { span, byteAt } = operands[side];
  // Most rows differ in their first two bytes, and are passed over with one branch and no call.
  const ifStartsLike = (pattern: Uint8Array | Int16Array, full: string): string => {
    const known = [...pattern.subarray(0, pattern[1] >= 0 ? 2 : 1)];
    if (!(known[0] >= 0)) return full;
    const differences = known.map((byte, at) => `(${byteAt!(at)} ^ ${code.input(byte)})`);
    return `((${differences.join(' | ')}) === 0 && ${full})`;
  };
  const equals = (text: Value): string =>
    ifStartsLike(utf8(text), `${code.input(equalBytes)}(${span}, ${code.input(utf8(text))})`);
  if (test.kind === 'in') {
    const values = [...test.values.values()].sort(compareValues);
    if (values.length <= SHORT_LIST) return values.map(equals).join(' || ') || 'false';
    return `${code.input(amongBytes)}(${span}, ${code.input(values.map(utf8))})`;
  }
  if (test.kind !== 'call' || operands.length !== 2) return undefined;
  const { name } = test.builtin;
  const other = test.args[1 - side];
  if (name === 'like' && side === 0 && other.kind === 'constant') {
    const pattern = likePattern(other.value as string);
    return ifStartsLike(pattern, `${code.input(likeBytes)}(${span}, ${code.input(pattern)})`);
  }
  if (!COMPARISONS.has(name)) return undefined;
  let otherSpan = operands[1 - side].span;
  if (other.kind === 'constant') {
    if (name === '=' || name === '<>') return `${name === '=' ? '' : '!'}${equals(other.value)}`;
    const bytes = code.input(utf8(other.value));
    otherSpan = `${bytes}, 0, ${bytes}.length`;
  }
  const operator = jsOperator(side === 0 ? name : mirrored(name));
  return otherSpan && `${code.input(compareBytes)}(${span}, ${otherSpan}) ${operator} 0`;
}
