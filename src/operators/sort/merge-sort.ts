/** A stable sort of row numbers in memory, which pauses now and then. */
import { PAUSE, type Chunk } from '../chunk.js';

/** Two arrays of prefixes and two of numbers. */
export const SORTING_BYTES_PER_ROW = 2 * (8 + 4);
/** Comparisons between two pauses. */
const STEPS = 1 << 16;

/** Row numbers, each beside its prefix, so that most comparisons read nothing else. */
interface Entries {
  numbers: Uint32Array;
  prefixes: Float64Array;
}

/**
 * Gives the numbers from 0 in order. Of two rows, the one with the lower prefix comes first, and
 * `compare` is asked only if their prefixes are equal. The prefixes are overwritten.
 */
export function* mergeSort(
  prefixes: Float64Array,
  compare: (a: number, b: number) => number,
): Generator<Chunk, Uint32Array> {
  const count = prefixes.length;
  let from: Entries = { numbers: new Uint32Array(count).map((_, number) => number), prefixes };
  let to: Entries = { numbers: new Uint32Array(count), prefixes: new Float64Array(count) };
  let steps = 0;
  for (let width = 1; width < count; width *= 2) {
    for (let start = 0; start < count; start += 2 * width) {
      const end = Math.min(count, start + 2 * width);
      merge(from, to, start, Math.min(end, start + width), end, compare);
      steps += end - start;
      if (steps < STEPS) continue;
      steps = 0;
      yield PAUSE;
    }
    [from, to] = [to, from];
  }
  return from.numbers;
}

function merge(
  { numbers, prefixes }: Entries,
  { numbers: mergedNumbers, prefixes: mergedPrefixes }: Entries,
  start: number,
  middle: number,
  end: number,
  compare: (a: number, b: number) => number,
): void {
  // Rows often come nearly in order, and then most halves need no merging.
  const isInOrder =
    middle === end ||
    prefixes[middle - 1] < prefixes[middle] ||
    (prefixes[middle - 1] === prefixes[middle] &&
      compare(numbers[middle - 1], numbers[middle]) <= 0);
  let left = start;
  let right = middle;
  let at = start;
  while (!isInOrder && left < middle && right < end) {
    const a = prefixes[left];
    const b = prefixes[right];
    const takesLeft = a < b || (a === b && compare(numbers[left], numbers[right]) <= 0);
    mergedPrefixes[at] = takesLeft ? a : b;
    mergedNumbers[at++] = numbers[takesLeft ? left++ : right++];
  }
  for (; at < end; at++) {
    const next = left < middle ? left++ : right++;
    mergedPrefixes[at] = prefixes[next];
    mergedNumbers[at] = numbers[next];
  }
}
