/** Finds the held rows that may have a streamed row's key. Built once, when all rows are held. */
import type { Field } from '../../sql/relation.js';
import { MOST_CHUNK_ROWS, type Budget } from '../budget.js';
import { mix, writeCodes } from '../columns/hash.js';
import { Chunk, isNullIn, RowList, type ChunkColumn, type Vector } from '../columns/chunk.js';
import type { ColumnStore } from '../columns/column-store.js';
import { plainNumbers, type KeyBitmap, type KeyTest } from './key-bitmap.js';

/** Ends a chain of held rows. */
export const NO_ROW = -1;

/** One key of a join, as a column of each side. */
export interface KeyColumns {
  held: Field;
  streamed: Field;
  nullsMatch: boolean;
}

export interface JoinIndex {
  /** Whether the rows of a chain surely have the key. If not, they have its hash. */
  readonly isExact: boolean;
  /** The row that follows each in its chain, ascending. Undefined if no chain has two. */
  readonly next: Int32Array | undefined;
  /** Sets `firsts` to the first row of the chain for each of the chunk's rows. */
  lookUp(chunk: Chunk, firsts: Int32Array): void;
}

function chargedRows(length: number, budget: Budget): Int32Array {
  budget.charge(4 * length);
  return new Int32Array(length).fill(NO_ROW);
}

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const fours = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** For one key of whole numbers. A value's rank in the bitmap numbers its chain, with no hashing. */
export class RankIndex implements JoinIndex {
  readonly isExact = true;
  readonly next: Int32Array | undefined;
  /** How many bits are set before each word. */
  readonly #before: Int32Array;
  readonly #firsts: Int32Array;

  constructor(
    private readonly bitmap: KeyBitmap,
    private readonly key: KeyColumns,
    store: ColumnStore,
    budget: Budget,
  ) {
    const { words, least } = bitmap;
    const before = (this.#before = chargedRows(words.length, budget));
    let distinct = 0;
    for (let at = 0; at < words.length; at++) {
      before[at] = distinct;
      distinct += bitCount(words[at]);
    }
    const firsts = (this.#firsts = chargedRows(distinct, budget));
    const vector = store.source(key.held.id) as Vector;
    for (let row = store.count - 1; row >= 0; row--) {
      if (isNullIn(vector, row)) continue;
      const bit = (vector.values[row] as number) - least;
      const rank = before[bit >> 5] + bitCount(words[bit >> 5] & ~(-1 << bit));
      if (firsts[rank] !== NO_ROW) {
        (this.next ??= chargedRows(store.count, budget))[row] = firsts[rank];
      }
      firsts[rank] = row;
    }
  }

  lookUp(chunk: Chunk, found: Int32Array): void {
    const { least, span, words } = this.bitmap;
    const [before, firsts] = [this.#before, this.#firsts];
    const { count } = chunk;
    const column = chunk.column(this.key.streamed.id);
    const [values, rows] = plainNumbers(column, count);
    for (let place = 0; place < count; place++) {
      const bit = values[rows[place]] - least;
      const word = bit >= 0 && bit < span ? words[bit >> 5] : 0;
      found[place] =
        (word >>> bit) & 1 ? firsts[before[bit >> 5] + bitCount(word & ~(-1 << bit))] : NO_ROW;
    }
    markNulls(column, count, found);
  }
}

function markNulls({ vector, rows }: ChunkColumn, count: number, firsts: Int32Array): void {
  if (!vector.hasNulls) return;
  for (let place = 0; place < count; place++) {
    if (isNullIn(vector, rows[place])) firsts[place] = NO_ROW;
  }
}

const hashList = new RowList();
const codes = new Int32Array(MOST_CHUNK_ROWS);

/** Mixes one column into the rows' hashes. */
function mixColumn(chunk: Chunk, { id, type }: Field, hashes: Int32Array): void {
  for (let start = 0; start < chunk.count; start += codes.length) {
    const slice = chunk.slice(start, Math.min(chunk.count, start + codes.length));
    writeCodes(type, slice.column(id), slice.count, codes);
    for (let at = 0; at < slice.count; at++)
      hashes[start + at] = mix(hashes[start + at], codes[at]);
  }
}

function homeBucket(hash: number, buckets: Int32Array): number {
  return ((hash >>> 1) * 2 ** -31 * buckets.length) | 0;
}

const BUCKETS_PER_ROW = 1.5;

/** For any keys, or none. Open addressing, in which a bucket has the first row with one hash. */
export class HashIndex implements JoinIndex {
  readonly isExact: boolean;
  next: Int32Array | undefined;
  readonly #hashes: Int32Array;
  readonly #buckets: Int32Array;

  constructor(
    private readonly keys: readonly KeyColumns[],
    store: ColumnStore,
    budget: Budget,
  ) {
    this.isExact = keys.length === 0;
    const hashes = (this.#hashes = chargedRows(store.count, budget).fill(0));
    const chains = keys.length === 0 ? 1 : store.count;
    const buckets = (this.#buckets = chargedRows(Math.ceil(chains * BUCKETS_PER_ROW) + 1, budget));
    let start = 0;
    for (const chunk of store.chunks()) {
      for (const { held } of keys) mixColumn(chunk, held, hashes.subarray(start));
      start += chunk.count;
    }
    const nullable = keys
      .flatMap(({ held, nullsMatch }) => (nullsMatch ? [] : (store.source(held.id) as Vector)))
      .filter(({ hasNulls }) => hasNulls);
    for (let row = store.count - 1; row >= 0; row--) {
      if (nullable.length > 0 && hasNullIn(nullable, row)) continue;
      const bucket = this.#bucketOf(hashes[row]);
      if (buckets[bucket] !== NO_ROW)
        (this.next ??= chargedRows(store.count, budget))[row] = buckets[bucket];
      buckets[bucket] = row;
    }
  }

  lookUp(chunk: Chunk, found: Int32Array): void {
    const { count } = chunk;
    const [buckets, held] = [this.#buckets, this.#hashes];
    const hashes = new Int32Array(hashList.reserve(count).buffer).fill(0, 0, count);
    for (const { streamed } of this.keys) mixColumn(chunk, streamed, hashes);
    // In a loop of their own, the reads that miss the cache overlap.
    for (let place = 0; place < count; place++)
      found[place] = buckets[homeBucket(hashes[place], buckets)];
    for (let place = 0; place < count; place++) {
      const row = found[place];
      if (row !== NO_ROW && held[row] !== hashes[place])
        found[place] = buckets[this.#bucketOf(hashes[place])];
    }
    for (const { streamed, nullsMatch } of this.keys) {
      if (!nullsMatch) markNulls(chunk.column(streamed.id), count, found);
    }
  }

  /** For an index of one key: lets through the values whose hash it has. */
  asKeyTest(): KeyTest {
    const found = new RowList();
    return {
      select: ({ vector, rows }, count, places) => {
        const firsts = new Int32Array(found.reserve(count).buffer);
        this.lookUp(new Chunk(count, [{ source: () => vector, rows }]), firsts);
        let kept = 0;
        for (let place = 0; place < count; place++)
          if (firsts[place] !== NO_ROW) places[kept++] = place;
        return kept;
      },
    };
  }

  /** The bucket that has this hash, or the empty one where it would go. */
  #bucketOf(hash: number): number {
    const buckets = this.#buckets;
    let bucket = homeBucket(hash, buckets);
    while (buckets[bucket] !== NO_ROW && this.#hashes[buckets[bucket]] !== hash) {
      bucket = bucket + 1 === buckets.length ? 0 : bucket + 1;
    }
    return bucket;
  }
}

function hasNullIn(vectors: readonly Vector[], row: number): boolean {
  return vectors.some((vector) => isNullIn(vector, row));
}
