/** Checks the keys that hashes suggest, a column at a time. Each kind of column has a loop of its own. */
import { cellComparer, repeatsRows, sameCell, wordsOf } from './cells.js';
import { isNullIn, type ChunkColumn, type Vector } from './chunk.js';
import type { ColumnBuilder } from './column-builder.js';

/** In place of a key's number. */
export const UNKNOWN = 2 ** 32 - 1;

/**
 * Makes `numbers[place]` unknown for the rows whose value is not the one that `held` has at that
 * number. Gives how many they are.
 */
export function confirm(
  column: ChunkColumn,
  held: ColumnBuilder,
  numbers: Uint32Array,
  count: number,
): number {
  const { vector } = column;
  const { type } = held;
  if (type === 'text') return confirmTexts(column, held, numbers, count);
  const isBoxed = Array.isArray(vector.values) || Array.isArray(held.values);
  const isPlain = type !== 'interval' && !isBoxed && vector.scale === held.scale;
  return (isPlain ? confirmNumbers : confirmAny)(column, held, numbers, count);
}

const differInNull = (a: Vector, i: number, b: Vector, j: number): boolean =>
  isNullIn(a, i) !== isNullIn(b, j);

const confirmAny: typeof confirm = ({ vector, rows }, held, numbers, count) => {
  const compare = cellComparer(held.type);
  let wrong = 0;
  for (let place = 0; place < count; place++) {
    const number = numbers[place];
    if (number === UNKNOWN || sameCell(compare, vector, rows[place], held, number)) continue;
    numbers[place] = UNKNOWN;
    wrong++;
  }
  return wrong;
};

/** A NaN, which also stands for a long decimal, is never confirmed here. The table then looks it up by itself. */
const confirmNumbers: typeof confirm = ({ vector, rows }, held, numbers, count) => {
  const [values, heldValues] = [vector.values as Float64Array, held.values as Float64Array];
  const hasNulls = vector.hasNulls || held.hasNulls;
  let wrong = 0;
  for (let place = 0; place < count; place++) {
    const number = numbers[place];
    if (number === UNKNOWN) continue;
    const row = rows[place];
    const isSame = values[row] === heldValues[number];
    if (isSame && !(hasNulls && differInNull(vector, row, held, number))) continue;
    numbers[place] = UNKNOWN;
    wrong++;
  }
  return wrong;
};

const confirmTexts: typeof confirm = ({ vector, rows }, held, numbers, count) => {
  const [starts, heldStarts] = [vector.starts, held.starts];
  const [words, heldWords] = [wordsOf(vector.text), wordsOf(held.text)];
  /** For each key, one more than the row that was last found to have it. */
  const matched =
    repeatsRows(vector, count) && held.count <= count ? new Uint32Array(held.count) : undefined;
  let wrong = 0;
  for (let place = 0; place < count; place++) {
    const number = numbers[place];
    if (number === UNKNOWN) continue;
    const row = rows[place];
    if (matched && matched[number] === row + 1) continue;
    const start = starts[row];
    const heldStart = heldStarts[number];
    const length = starts[row + 1] - start;
    const isSame =
      length === heldStarts[number + 1] - heldStart &&
      // A NULL has no bytes.
      (length === 0
        ? !differInNull(vector, row, held, number)
        : sameBytes(words, start, heldWords, heldStart, length));
    if (isSame && matched) matched[number] = row + 1;
    if (isSame) continue;
    numbers[place] = UNKNOWN;
    wrong++;
  }
  return wrong;
};

function sameBytes(a: DataView, i: number, b: DataView, j: number, length: number): boolean {
  if (length < 4) {
    for (let at = 0; at < length; at++) if (a.getUint8(i + at) !== b.getUint8(j + at)) return false;
    return true;
  }
  const last = length - 4;
  for (let at = 0; at < last; at += 4) {
    if (a.getInt32(i + at, true) !== b.getInt32(j + at, true)) return false;
  }
  return a.getInt32(i + last, true) === b.getInt32(j + last, true);
}
