/** Compares values where they lie in their columns, with no string or object made. */
import type { ColumnType } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { isNullIn, valueIn, type Vector } from './chunk.js';

/** Orders row `i` of `a` and row `j` of `b` as `compareValues` does. Neither is NULL. */
export type CellComparer = (a: Vector, i: number, b: Vector, j: number) => number;

const compareTexts: CellComparer = (a, i, b, j) => {
  const { text: textA, starts: startsA } = a;
  const { text: textB, starts: startsB } = b;
  const endA = startsA[i + 1];
  const endB = startsB[j + 1];
  let x = startsA[i];
  let y = startsB[j];
  for (; x < endA && y < endB; x++, y++) if (textA[x] !== textB[y]) return textA[x] - textB[y];
  return endA - x - (endB - y);
};

const compareNumbers: CellComparer = (a, i, b, j) => {
  const x = a.values[i];
  const y = b.values[j];
  return x === y ? 0 : x < y ? -1 : x > y ? 1 : Number(x !== x) - Number(y !== y);
};

const compareDecimals: CellComparer = (a, i, b, j) => {
  const gap = a.scale === b.scale ? (a.values[i] as number) - (b.values[j] as number) : NaN;
  return gap === gap ? gap : compareValues(valueIn(a, 'decimal', i), valueIn(b, 'decimal', j));
};

const compareIntervals: CellComparer = (a, i, b, j) =>
  compareValues(valueIn(a, 'interval', i), valueIn(b, 'interval', j));

export function cellComparer(type: ColumnType): CellComparer {
  if (type === 'text') return compareTexts;
  if (type === 'decimal') return compareDecimals;
  return type === 'interval' ? compareIntervals : compareNumbers;
}

/** As grouping sees it, so NULL equals NULL. */
export function sameCell(
  compare: CellComparer,
  a: Vector,
  i: number,
  b: Vector,
  j: number,
): boolean {
  const isNull = isNullIn(a, i);
  return isNull === isNullIn(b, j) && (isNull || compare(a, i, b, j) === 0);
}

/** For reading text four bytes at a time. */
export function wordsOf(text: Uint8Array): DataView {
  return new DataView(text.buffer, text.byteOffset, text.length);
}

/** Whether `count` rows of this text column must be a few of its rows, many times each. */
export function repeatsRows({ starts }: Vector, count: number): boolean {
  return 4 * starts.length <= count;
}
