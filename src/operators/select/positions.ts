import { keyedWords } from '../../crypto/random.js';

/**
 * The cells of `count` consecutive keys from `firstKey`: for each key, one in each of the `hashes`
 * subtables. One AES call gives them all, under a key that is fresh for each query.
 */
export function keyedPositions(
  hashKey: Uint8Array,
  { hashes, cells }: { hashes: number; cells: number },
  firstKey: number,
  count: number,
): Uint32Array {
  const positions = keyedWords(hashKey, firstKey * hashes, count * hashes);
  const subtable = cells / hashes;
  const scale = subtable / 2 ** 32;
  for (let at = 0; at < positions.length;) {
    for (let start = 0; start < cells; start += subtable, at++) {
      positions[at] = start + Math.floor(positions[at] * scale);
    }
  }
  return positions;
}
