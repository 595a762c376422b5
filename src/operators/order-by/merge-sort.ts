/** A stable sort of row numbers in memory, which pauses now and then. */
import { PAUSE, type Chunk } from '../columns/chunk.js';

/** Two arrays of prefixes and two of numbers. */
export const SORTING_BYTES_PER_ROW = 2 * (8 + 4);
/** Rows moved between two pauses. */
const STEPS = 1 << 16;
/** This many rows or fewer are sorted by insertion. */
const FEW = 8;
/** Rows that are alike in this many prefixes of a key are compared whole. */
const MOST_PREFIXES = 16;
/** Rows that are alike in this many keys are compared whole, so that the recursion stays shallow. */
const MOST_KEYS = 8;

/** One key of all the rows. Both methods follow the key's direction. */
export interface KeyColumn {
  compare(a: number, b: number): number;
  /**
   * A number that never falls from one row to the next in order, among rows that are alike in all
   * prefixes of a lower `depth`.
   */
  prefix(row: number, depth: number): number;
  /** Whether it has more prefixes than the first. */
  isLong: boolean;
}

type Compare = (a: number, b: number) => number;

/** Row numbers, each beside a prefix of a key, so that most comparisons read nothing else. */
interface Entries {
  numbers: Uint32Array;
  prefixes: Float64Array;
}

const newEntries = (count: number): Entries => ({
  numbers: new Uint32Array(count),
  prefixes: new Float64Array(count),
});

/** Sorts by a prefix of the first key, and then each stretch of equal prefixes by the next prefix or key. */
export class MergeSort {
  readonly #entries: Entries;
  readonly #spare: Entries;
  #steps = 0;

  constructor(
    private readonly keys: readonly KeyColumn[],
    private readonly count: number,
  ) {
    this.#entries = newEntries(count);
    this.#spare = newEntries(count);
  }

  /** Gives the numbers from 0, in order. */
  *sorted(): Generator<Chunk, Uint32Array> {
    const { numbers } = this.#entries;
    for (let number = 0; number < this.count; number++) numbers[number] = number;
    if (this.keys.length > 0) yield* this.#sort(0, this.count, 0, 0);
    return numbers;
  }

  readonly #compare: Compare = (a, b) => {
    const { keys } = this;
    let order = 0;
    for (let at = 0; order === 0 && at < keys.length; at++) order = keys[at].compare(a, b);
    return order;
  };

  /** These rows are alike in the keys before `index`, and in that key's prefixes before `depth`. */
  *#sort(start: number, end: number, index: number, depth: number): Generator<Chunk> {
    const { numbers, prefixes } = this.#entries;
    const key = this.keys[index];
    for (let at = start; at < end; at++) prefixes[at] = key.prefix(numbers[at], depth);
    yield* this.#merge(start, end, undefined);
    for (let from = start, to = start; from < end; from = to) {
      while (to < end && prefixes[to] === prefixes[from]) to++;
      if (to - from <= FEW) insertionSort(this.#entries, from, to, this.#compare);
      else yield* this.#refine(from, to, index, depth);
      if (this.#isTimeToPause(to - from)) yield PAUSE;
    }
  }

  *#refine(start: number, end: number, index: number, depth: number): Generator<Chunk> {
    const { numbers } = this.#entries;
    const key = this.keys[index];
    let at = start + 1;
    while (at < end && key.compare(numbers[start], numbers[at]) === 0) at++;
    const areAlike = at === end;
    if (areAlike && index + 1 === this.keys.length) return;
    if (areAlike && index + 1 < MOST_KEYS) yield* this.#sort(start, end, index + 1, 0);
    else if (!areAlike && key.isLong && depth + 1 < MOST_PREFIXES) {
      yield* this.#sort(start, end, index, depth + 1);
    } else yield* this.#merge(start, end, this.#compare);
  }

  /** Sorts by the prefixes and then, if it is given, by `compare`. */
  *#merge(start: number, end: number, compare: Compare | undefined): Generator<Chunk> {
    let [from, to] = [this.#entries, this.#spare];
    for (let at = start; at < end; at += FEW) {
      insertionSort(from, at, Math.min(end, at + FEW), compare);
      if (this.#isTimeToPause(FEW)) yield PAUSE;
    }
    for (let width = FEW; width < end - start; width *= 2) {
      for (let first = start; first < end; first += 2 * width) {
        const last = Math.min(end, first + 2 * width);
        mergeHalves(from, to, first, Math.min(last, first + width), last, compare);
        if (this.#isTimeToPause(last - first)) yield PAUSE;
      }
      [from, to] = [to, from];
    }
    if (from !== this.#entries) copy(from, to, start, end, start);
  }

  #isTimeToPause(steps: number): boolean {
    this.#steps += steps;
    if (this.#steps < STEPS) return false;
    this.#steps = 0;
    return true;
  }
}

function copy(from: Entries, to: Entries, start: number, end: number, target: number): void {
  for (let at = start; at < end; at++, target++) {
    to.numbers[target] = from.numbers[at];
    to.prefixes[target] = from.prefixes[at];
  }
}

function insertionSort(
  { numbers, prefixes }: Entries,
  start: number,
  end: number,
  compare: Compare | undefined,
): void {
  for (let next = start + 1; next < end; next++) {
    const number = numbers[next];
    const prefix = prefixes[next];
    let at = next;
    for (; at > start && prefixes[at - 1] >= prefix; at--) {
      if (prefixes[at - 1] === prefix && !(compare && compare(numbers[at - 1], number) > 0)) break;
      numbers[at] = numbers[at - 1];
      prefixes[at] = prefixes[at - 1];
    }
    numbers[at] = number;
    prefixes[at] = prefix;
  }
}

function mergeHalves(
  from: Entries,
  to: Entries,
  start: number,
  middle: number,
  end: number,
  compare: Compare | undefined,
): void {
  const { numbers, prefixes } = from;
  const { numbers: mergedNumbers, prefixes: mergedPrefixes } = to;
  let left = start;
  let right = middle;
  let at = start;
  for (; left < middle && right < end; at++) {
    const a = prefixes[left];
    const b = prefixes[right];
    // As a number, so that the processor has no branch to guess.
    const takesRight = +(compare && a === b ? compare(numbers[left], numbers[right]) > 0 : b < a);
    const next = left + takesRight * (right - left);
    mergedNumbers[at] = numbers[next];
    mergedPrefixes[at] = prefixes[next];
    right += takesRight;
    left += 1 - takesRight;
  }
  if (left < middle) copy(from, to, left, middle, at);
  else copy(from, to, right, end, at);
}
