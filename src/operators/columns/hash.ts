/** Hashes of values, for tables in memory. Values that compare as equal have the same hash. */
import { POWERS_OF_TEN } from '../../table/types/decimal.js';
import type { ColumnType, Row, Value } from '../../table/schema.js';
import { setKey } from '../../table/types/values.js';
import { repeatsRows, wordsOf } from './cells.js';
import { isNullIn, valueIn, type ChunkColumn } from './chunk.js';

/** A number that has this code too is never reported as exact. */
const NULL_CODE = -(2 ** 31);
/** With its length, a text of this many bytes fits a code. */
const EXACT_TEXT_BYTES = 3;
/** Below this, decimals that differ have different nearest doubles. */
const SHORT_UNITS = 1e15;

/** Differs in each process, so that a table's author cannot plan its collisions. */
export const [SEED] = crypto.getRandomValues(new Int32Array(1));
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** For each `hash`, it maps words to hashes one to one. */
export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word ^ SEED, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function numberCode(value: number): number {
  if ((value | 0) === value || value !== value) return value | 0;
  double[0] = value;
  return mix(mix(0, halves[0]), halves[1]);
}

function valueCode(value: Value): number {
  const key = setKey(value);
  if (typeof key === 'bigint') return mix(mix(0, Number(key >> 32n)), Number(key & 0xffffffffn));
  if (typeof key !== 'string') return numberCode(Number(key));
  let code = key.length;
  for (let at = 0; at < key.length; at++) code = mix(code, key.charCodeAt(at));
  return code;
}

/** A hash of the first `count` values. */
export function hashValues(values: Row, count: number): number {
  let hash = 0;
  for (let index = 0; index < count; index++) hash = mix(hash, valueCode(values[index]));
  return hash;
}

/**
 * Writes a 32-bit code for each of a column's first `count` rows. Equal values have equal codes,
 * whatever their columns. Says whether all are exact: no two values have the same exact code.
 */
export function writeCodes(
  type: ColumnType,
  column: ChunkColumn,
  count: number,
  codes: Int32Array,
): boolean {
  const { vector, rows } = column;
  let isExact = false;
  if (type === 'text') isExact = textCodes(column, count, codes);
  else if (type === 'decimal') decimalCodes(column, count, codes);
  else if (type !== 'interval' && !Array.isArray(vector.values)) {
    isExact = numberCodes(column, count, codes);
  } else {
    for (let at = 0; at < count; at++) codes[at] = valueCode(valueIn(vector, type, rows[at]));
  }
  if (vector.hasNulls) {
    for (let at = 0; at < count; at++) if (isNullIn(vector, rows[at])) codes[at] = NULL_CODE;
  }
  return isExact;
}

function numberCodes({ vector, rows }: ChunkColumn, count: number, codes: Int32Array): boolean {
  const values = vector.values as Float64Array;
  let isExact = true;
  for (let at = 0; at < count; at++) {
    const value = values[rows[at]];
    if ((value | 0) === value && value !== NULL_CODE) codes[at] = value;
    else {
      codes[at] = numberCode(value);
      isExact = false;
    }
  }
  return isExact;
}

function decimalCodes({ vector, rows }: ChunkColumn, count: number, codes: Int32Array): void {
  const { values, scale } = vector;
  const limit = scale < POWERS_OF_TEN.length ? SHORT_UNITS : 0;
  for (let at = 0; at < count; at++) {
    const units = values[rows[at]] as number;
    codes[at] =
      Math.abs(units) < limit
        ? numberCode(units / POWERS_OF_TEN[scale])
        : valueCode(valueIn(vector, 'decimal', rows[at]));
  }
}

function textCode(words: DataView, start: number, end: number): number {
  let code = end - start;
  if (code <= EXACT_TEXT_BYTES) {
    code <<= 24;
    for (let at = start; at < end; at++) code |= words.getUint8(at) << (8 * (at - start));
    return code;
  }
  code = mix(0, code);
  for (let at = start; at + 4 < end; at += 4) code = mix(code, words.getInt32(at, true));
  // The last word may overlap the one before it.
  return code ^ words.getInt32(end - 4, true);
}

function textCodes(column: ChunkColumn, count: number, codes: Int32Array): boolean {
  const { vector, rows } = column;
  const { text, starts, evenLength = Infinity } = vector;
  const words = wordsOf(text);
  if (evenLength <= EXACT_TEXT_BYTES && starts[vector.values.length] + 4 <= text.length) {
    shortTextCodes(words, evenLength, rows, count, codes);
    return true;
  }
  // The rows of a small table that was joined come again and again.
  const known = repeatsRows(vector, count) ? new Int32Array(starts.length) : undefined;
  let lengthBits = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    let code = known ? known[row] : 0;
    if (code === 0) {
      const start = starts[row];
      const end = starts[row + 1];
      lengthBits |= end - start;
      code = textCode(words, start, end);
      if (known) known[row] = code;
    }
    codes[at] = code;
  }
  return lengthBits <= EXACT_TEXT_BYTES;
}

/** As `textCode`, for texts of one length that are followed by at least four readable bytes. */
function shortTextCodes(
  words: DataView,
  length: number,
  rows: Uint32Array,
  count: number,
  codes: Int32Array,
): void {
  const tag = length << 24;
  const mask = (1 << (8 * length)) - 1;
  for (let at = 0; at < count; at++) {
    codes[at] = tag | (words.getInt32(Math.imul(length, rows[at]), true) & mask);
  }
}
