/**
 * Sorts slots in memory without moving them: by the first word of their keys, then each stretch of
 * ties by the next word, and so on. A record is read only where keys that were cut still tie.
 */
import { randomBytes } from '../../crypto/random.js';
import type { KeyWriter } from './key-writer.js';
import { HEADER_WORDS, highNumber, isKeyCut, keyWords } from './slot-format.js';
import type { SlotFormat, SlotMemory } from './slot-format.js';

/** Up to this many, sorting by insertion is quicker than a call into the engine. */
const FEW = 16;
/** Keys below the pivot rank under this, and keys above it over. */
const EQUALS_PIVOT = 2 ** 31;

export class Ranking<T> {
  /** Pairs of a slot and the word that it is being sorted by. Read as 64 bits, the word leads. */
  readonly #pairs: Uint32Array;
  readonly #entries: BigUint64Array;
  /** For each slot, the four bytes with which its whole key leaves the pivot's. */
  #departures: Uint32Array | undefined;

  constructor(
    private readonly format: SlotFormat<T>,
    private readonly memory: SlotMemory,
    capacity: number,
  ) {
    this.#entries = new BigUint64Array(capacity);
    this.#pairs = new Uint32Array(this.#entries.buffer);
  }

  slotAt(rank: number): number {
    return this.#pairs[2 * rank];
  }

  /** Ranks the first `count` slots, which are all real. */
  sort(count: number): void {
    for (let slot = 0; slot < count; slot++) this.#pairs[2 * slot] = slot;
    if (count > 1) this.#byKeyWord(0, count, 0);
  }

  /** The ranks from `start` to `end` have keys that agree in their first `depth` words. */
  #byKeyWord(start: number, end: number, depth: number): void {
    const pairs = this.#pairs;
    const { words } = this.memory;
    const { slotWords } = this.format;
    for (let rank = start; rank < end; rank++) {
      const at = pairs[2 * rank] * slotWords;
      const header = words[at + 1];
      if (keyWords(header) <= depth) {
        // No key begins another, so if one has ended then all are equal.
        return isKeyCut(header) ? this.#byWholeKey(start, end) : this.#byArrival(start, end);
      }
      pairs[2 * rank + 1] = words[at + HEADER_WORDS + depth];
    }
    this.#sortPairs(start, end);
    for (let first = start, last; first < end; first = last) {
      last = this.#endOfTies(first, end);
      if (last - first > 1) this.#byKeyWord(first, last, depth + 1);
    }
  }

  #byArrival(start: number, end: number): void {
    const { words } = this.memory;
    const { slotWords, written } = this.format;
    const byLowWord = (first: number, last: number): void =>
      this.#sortBy(first, last, (slot) => words[slot * slotWords]);
    if (written < 2 ** 32) return byLowWord(start, end);
    this.#sortBy(start, end, (slot) => highNumber(words[slot * slotWords + 1]));
    this.#eachTie(start, end, byLowWord);
  }

  /**
   * Holds two keys at a time, however long they are. Each is compared with a random pivot, and
   * ranked by where it first differs and how it goes on from there.
   */
  #byWholeKey(start: number, end: number): void {
    const { format, memory } = this;
    const { pivot, key } = format;
    const departures = (this.#departures ??= new Uint32Array(this.#entries.length));
    const pivotSlot = this.slotAt(start + (end - start > FEW ? randomBelow(end - start) : 0));
    format.writeWholeKey(memory, pivotSlot, pivot);
    this.#sortBy(start, end, (slot) => {
      if (slot === pivotSlot) return EQUALS_PIVOT;
      format.writeWholeKey(memory, slot, key);
      const shared = sharedBytes(key, pivot);
      if (shared === key.length) {
        format.keysTooLong ||= key.cut;
        return EQUALS_PIVOT;
      }
      // What lies past a cut is not part of the key, and must not order it.
      const nearCut = shared + 4 > format.longestKey;
      departures[slot] = nearCut ? key.bytes[shared] : key.view.getUint32(shared);
      return key.bytes[shared] < pivot.bytes[shared] ? shared : 2 ** 32 - 1 - shared;
    });
    this.#eachTie(start, end, (first, last) => {
      if (this.#pairs[2 * first + 1] === EQUALS_PIVOT) return this.#byArrival(first, last);
      this.#sortBy(first, last, (slot) => departures[slot]);
      this.#eachTie(first, last, (from, to) => this.#byWholeKey(from, to));
    });
  }

  #sortBy(start: number, end: number, wordOf: (slot: number) => number): void {
    const pairs = this.#pairs;
    for (let rank = start; rank < end; rank++) pairs[2 * rank + 1] = wordOf(pairs[2 * rank]);
    this.#sortPairs(start, end);
  }

  #eachTie(start: number, end: number, refine: (first: number, last: number) => void): void {
    for (let first = start, last; first < end; first = last) {
      last = this.#endOfTies(first, end);
      if (last - first > 1) refine(first, last);
    }
  }

  #endOfTies(first: number, end: number): number {
    const pairs = this.#pairs;
    let last = first + 1;
    while (last < end && pairs[2 * last + 1] === pairs[2 * first + 1]) last++;
    return last;
  }

  #sortPairs(start: number, end: number): void {
    const pairs = this.#pairs;
    let rank = start + 1;
    while (rank < end && pairs[2 * rank - 1] <= pairs[2 * rank + 1]) rank++;
    if (rank === end) return;
    if (end - start > FEW) return void this.#entries.subarray(start, end).sort();
    for (; rank < end; rank++) {
      const slot = pairs[2 * rank];
      const word = pairs[2 * rank + 1];
      let to = rank;
      for (; to > start && pairs[2 * to - 1] > word; to--) {
        pairs[2 * to] = pairs[2 * to - 2];
        pairs[2 * to + 1] = pairs[2 * to - 1];
      }
      pairs[2 * to] = slot;
      pairs[2 * to + 1] = word;
    }
  }
}

function sharedBytes(a: KeyWriter, b: KeyWriter): number {
  const length = Math.min(a.length, b.length);
  let at = 0;
  while (at + 4 <= length && a.view.getInt32(at) === b.view.getInt32(at)) at += 4;
  while (at < length && a.bytes[at] === b.bytes[at]) at++;
  return at;
}

/** Nearly uniform, which is enough for a pivot. */
function randomBelow(limit: number): number {
  return new DataView(randomBytes(4).buffer).getUint32(0) % limit;
}
