/**
 * The paper's simple IBLT cell (count, keySum, valueSum) in the XOR form, with 32-bit keys, in one
 * flat array of native-endian words. The caller chooses each key's cells. There is no checksum, so
 * every key must be inserted at most once and deleted only if present.
 */
import { InputError } from '../errors.js';
import { peel } from './peel.js';
import { allZero, asWords, xorWords, xorWordsIntoEach } from './words.js';

const COUNT = 0;
const KEY_SUM = 1;
const VALUE_SUM = 2;

/** What `peelInPlace` leaves in `cellOfKey` for a key that it did not list. */
export const UNLISTED = 0xffffffff;

export class CellArray {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly cellWords: number;
  #places = new Int32Array(0);

  /** `storage` is viewed, not copied. */
  constructor(
    readonly cells: number,
    readonly valueBytes: number,
    storage?: Uint8Array,
  ) {
    if (valueBytes < 0 || valueBytes % 4 !== 0) {
      throw new InputError(`a cell's value must be a multiple of 4 bytes, not ${valueBytes}`);
    }
    const size = cells * CellArray.cellBytes(valueBytes);
    this.bytes = storage ?? new Uint8Array(size);
    if (this.bytes.length !== size || this.bytes.byteOffset % 4 !== 0) {
      throw new InputError(`${cells} cells need exactly ${size} bytes, aligned to 4`);
    }
    this.words = asWords(this.bytes);
    this.cellWords = VALUE_SUM + valueBytes / 4;
  }

  static cellBytes(valueBytes: number): number {
    return 4 * VALUE_SUM + valueBytes;
  }

  count(cell: number): number {
    return this.words[cell * this.cellWords + COUNT];
  }

  key(cell: number): number {
    return this.words[cell * this.cellWords + KEY_SUM] >>> 0;
  }

  /** A view, which follows later changes to the cell. */
  value(cell: number): Uint8Array {
    const start = 4 * (cell * this.cellWords + VALUE_SUM);
    return this.bytes.subarray(start, start + this.valueBytes);
  }

  /**
   * Inserts `key` into all its cells, `positions[key * hashes + j]`. Its value is as for `toggle`.
   */
  insert(
    key: number,
    hashes: number,
    positions: Uint32Array,
    value: Int32Array,
    wordOffset: number,
  ): void {
    const { words, cellWords } = this;
    if (this.#places.length < hashes) this.#places = new Int32Array(hashes);
    const places = this.#places;
    for (let j = 0; j < hashes; j++) {
      const at = positions[key * hashes + j] * cellWords;
      words[at + COUNT]++;
      words[at + KEY_SUM] ^= key;
      places[j] = at + VALUE_SUM;
    }
    xorWordsIntoEach(words, places, hashes, value, wordOffset, cellWords - VALUE_SUM);
  }

  /**
   * Inserts (`delta` 1) or deletes (-1) `key`, whose value starts at `words[wordOffset]`, in one
   * cell.
   */
  toggle(cell: number, key: number, words: Int32Array, wordOffset: number, delta: number): void {
    const at = cell * this.cellWords;
    this.words[at + COUNT] += delta;
    this.words[at + KEY_SUM] ^= key;
    xorWords(this.words, at + VALUE_SUM, words, wordOffset, this.cellWords - VALUE_SUM);
  }
}

/**
 * Lists `table` destructively, in linear time, copying no value. Key `i` has the distinct cells
 * `positions[i * hashes + j]`. Afterwards each listed key's value is `table.value(cellOfKey[key])`,
 * and `cellOfKey` is `UNLISTED` for every other key.
 */
export function peelInPlace(
  table: CellArray,
  hashes: number,
  positions: Uint32Array,
  cellOfKey: Uint32Array,
): { listed: number; complete: boolean } {
  const { order, complete } = peelKeys(table, hashes, positions, cellOfKey);
  const { words, cellWords } = table;
  // A value is taken out of only those cells from which a later one is read: about half of them.
  const awaited = new Uint8Array(table.cells);
  for (let i = 0; i < order.length; i++) awaited[cellOfKey[order[i]]] = 1;
  const places = new Int32Array(hashes);
  for (let i = 0; i < order.length; i++) {
    const key = order[i];
    const home = cellOfKey[key];
    awaited[home] = 0;
    let count = 0;
    for (let at = key * hashes; at < (key + 1) * hashes; at++) {
      places[count] = positions[at] * cellWords + VALUE_SUM;
      count += awaited[positions[at]];
    }
    const from = home * cellWords + VALUE_SUM;
    if (count > 0) xorWordsIntoEach(words, places, count, words, from, cellWords - VALUE_SUM);
  }
  return { listed: order.length, complete };
}

/** What `peelInPlace` needs beside the table and the positions, `cellOfKey` included. */
export function peelingBytes(keys: number, cells: number): number {
  return 8 * keys + 13 * cells;
}

/**
 * Peels a copy of the counts and key sums, which unlike the cells is small enough for the cache.
 */
function peelKeys(
  { words, cellWords, cells }: CellArray,
  hashes: number,
  positions: Uint32Array,
  cellOfKey: Uint32Array,
): { order: Uint32Array; complete: boolean } {
  const heads = new Int32Array(2 * cells);
  for (let cell = 0; cell < cells; cell++) {
    heads[2 * cell + COUNT] = words[cell * cellWords + COUNT];
    heads[2 * cell + KEY_SUM] = words[cell * cellWords + KEY_SUM];
  }
  const order = new Uint32Array(cellOfKey.length);
  let listed = 0;
  cellOfKey.fill(UNLISTED);

  peel(cells, (cell, revisit) => {
    if (heads[2 * cell + COUNT] !== 1) return;
    const key = heads[2 * cell + KEY_SUM] >>> 0;
    // Only a damaged table names a key that is unknown, listed already, or at home elsewhere.
    if (cellOfKey[key] !== UNLISTED) return;
    const first = key * hashes;
    let home = 0;
    while (home < hashes && positions[first + home] !== cell) home++;
    if (home === hashes) return;

    cellOfKey[key] = cell;
    order[listed++] = key;
    for (let j = 0; j < hashes; j++) {
      const other = positions[first + j];
      heads[2 * other + KEY_SUM] ^= key;
      if (--heads[2 * other + COUNT] === 1) revisit(other);
    }
  });
  return { order: order.subarray(0, listed), complete: allZero(heads, 0, heads.length) };
}
