/** A hash table that numbers distinct keys, and takes them a column at a time. */
import type { Field } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { cellComparer, sameCell, type CellComparer } from './cells.js';
import { isNullIn, RowList, valueIn, type ChunkColumn } from './chunk.js';
import { ColumnStore } from './column-store.js';
import { mix, SEED, writeCodes } from './hash.js';
import { confirm, UNKNOWN } from './confirm-keys.js';

/** The table doubles when it is this full. */
const MOST_LOAD = 5 / 8;
const FIRST_BITS = 3;
/** A table that stays in the cache is kept emptier, so that nearly every key is in its first bucket. */
const SMALL = { buckets: 2 ** 13, load: 1 / 16, shareOfFree: 1 / 256 };

/** Shared by all tables, since nothing stays in them between calls. */
const [hashList, codeList] = [new RowList(), new RowList()];
const signed = (list: Uint32Array): Int32Array => new Int32Array(list.buffer);

/** Keys are numbered from 0 in the order in which they first come. NULL equals NULL. */
export class KeyTable {
  /** Each key, as it first came. */
  readonly keys: ColumnStore;
  readonly #comparers: CellComparer[];
  readonly #numbers = new RowList();
  /** Open addressing. A bucket is a key's hash, and its number plus one. */
  #buckets: Int32Array = new Int32Array(0);
  #shift = 32;
  /** For each column, whether all its codes so far were exact. */
  readonly #isExact: boolean[];
  /** The columns in which keys with equal hashes can differ. */
  #doubtful: number[] = [];

  constructor(
    private readonly fields: readonly Field[],
    private readonly budget: Budget,
  ) {
    this.keys = new ColumnStore(fields, budget);
    this.#comparers = fields.map(({ type }) => cellComparer(type));
    this.#isExact = fields.map(() => true);
  }

  get size(): number {
    return this.keys.count;
  }

  /** The number of each row's key, valid until the next call. Keys that are new are added. */
  add(columns: readonly ChunkColumn[], count: number): Uint32Array {
    if (this.#buckets.length === 0) this.#resize(FIRST_BITS);
    const hashes = this.#hash(columns, count);
    const numbers = this.#numbers.reserve(count);
    let unknown = this.#lookUp(hashes, numbers, count);
    for (const index of this.#doubtful) {
      unknown += confirm(columns[index], this.keys.columns[index], numbers, count);
    }
    for (let place = 0; unknown > 0; place++) {
      if (numbers[place] !== UNKNOWN) continue;
      numbers[place] = this.#findOrInsert(columns, place, hashes[place]);
      unknown--;
    }
    return numbers;
  }

  /** Like `add`, but writes the places of the rows whose keys were new, and gives how many they are. */
  addNew(columns: readonly ChunkColumn[], count: number, places: Uint32Array): number {
    const before = this.size;
    const numbers = this.add(columns, count);
    let found = 0;
    for (let place = 0; place < count; place++) {
      if (numbers[place] === before + found) places[found++] = place;
    }
    return found;
  }

  /** Gives back all but the keys. No more may be added. */
  seal(): void {
    this.budget.charge(-this.#buckets.byteLength);
    this.#buckets = new Int32Array(0);
  }

  #hash(columns: readonly ChunkColumn[], count: number): Int32Array {
    const hashes = signed(hashList.reserve(count));
    const codes = signed(codeList.reserve(count));
    if (columns.length === 0) hashes.fill(0, 0, count);
    columns.forEach((column, index) => {
      const isExact = writeCodes(this.fields[index].type, column, count, index ? codes : hashes);
      this.#isExact[index] &&= isExact;
      if (index > 0) mixInto(hashes, codes, count);
    });
    // Mixing is one to one. So where the hashes and all other columns are equal, so are one column's
    // codes, and if those are exact the column needs no check.
    const implied = this.#isExact.indexOf(true);
    this.#doubtful = [...columns.keys()].filter((index) => index !== implied);
    return hashes;
  }

  /** Finds the first key with each hash. Gives how many rows have none. */
  #lookUp(hashes: Int32Array, numbers: Uint32Array, count: number): number {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    const shift = this.#shift | 0;
    const seed = SEED | 0;
    let unknown = 0;
    for (let place = 0; place < count; place++) {
      const hash = hashes[place];
      let at = firstBucket(hash, seed, shift);
      let found = buckets[at + 1];
      while (buckets[at] !== hash && found !== 0) {
        at = (at + 2) & mask;
        found = buckets[at + 1];
      }
      // An empty bucket gives -1, which is stored as UNKNOWN.
      numbers[place] = (found - 1) | 0;
      if (found === 0) unknown++;
    }
    return unknown;
  }

  #findOrInsert(columns: readonly ChunkColumn[], place: number, hash: number): number {
    const buckets = this.#buckets;
    let at = firstBucket(hash, SEED, this.#shift);
    for (; buckets[at + 1] !== 0; at = (at + 2) & (buckets.length - 1)) {
      const number = buckets[at + 1] - 1;
      if (buckets[at] === hash && this.#holds(number, columns, place)) {
        return number;
      }
    }
    const number = this.#append(columns, place);
    buckets[at] = hash;
    buckets[at + 1] = number + 1;
    if (this.#isCrowded()) this.#resize(33 - this.#shift);
    return number;
  }

  #isCrowded(): boolean {
    const buckets = this.#buckets.length / 2;
    if (this.size > MOST_LOAD * buckets) return true;
    if (buckets >= SMALL.buckets || this.size <= SMALL.load * buckets) return false;
    return this.#buckets.byteLength < SMALL.shareOfFree * this.budget.free;
  }

  #holds(number: number, columns: readonly ChunkColumn[], place: number): boolean {
    for (const index of this.#doubtful) {
      const { vector, rows } = columns[index];
      const held = this.keys.columns[index];
      if (!sameCell(this.#comparers[index], vector, rows[place], held, number)) return false;
    }
    return true;
  }

  #append(columns: readonly ChunkColumn[], place: number): number {
    const { keys } = this;
    keys.reserve(1);
    for (let index = 0; index < columns.length; index++) {
      const { vector, rows } = columns[index];
      const held = keys.columns[index];
      const row = rows[place];
      if (held.type === 'text' && !isNullIn(vector, row)) {
        held.addText(vector.text, vector.starts[row], vector.starts[row + 1]);
      } else held.add(valueIn(vector, held.type, row));
    }
    return keys.count++;
  }

  #resize(bits: number): void {
    const old = this.#buckets;
    this.budget.charge(8 * 2 ** bits);
    const buckets = (this.#buckets = new Int32Array(2 * 2 ** bits));
    const shift = (this.#shift = 32 - bits);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = firstBucket(old[from], SEED, shift);
      while (buckets[at + 1] !== 0) at = (at + 2) & (buckets.length - 1);
      buckets[at] = old[from];
      buckets[at + 1] = old[from + 1];
    }
    this.budget.charge(-old.byteLength);
  }
}

function mixInto(hashes: Int32Array, codes: Int32Array, count: number): void {
  for (let place = 0; place < count; place++) hashes[place] = mix(0, hashes[place]) ^ codes[place];
}

function firstBucket(hash: number, seed: number, shift: number): number {
  return (Math.imul(hash ^ seed, 0x9e3779b1) >>> shift) << 1;
}
