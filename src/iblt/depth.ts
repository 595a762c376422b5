/**
 * How many rounds parallel peeling takes, when each round lists every key that is alone in a cell
 * (Jiang, Mitzenmacher and Thaler, "Parallel Peeling Algorithms"). This is an estimate, of the same
 * standing as the one for large stopping sets: see docs/sizing.md.
 */
import { SAFETY } from './sizing.js';
import { transition } from './threshold.js';

/** For the last few keys, which can cover each other's cells in ways that the mean field omits. */
const EXTRA_ROUNDS = 2;

/** The rounds within which a listable table is peeled, except with chance `target`. */
export function peelingDepth(keys: number, cells: number, hashes: number, target: number): number {
  const { alpha, beta } = transition(hashes);
  // An unlucky table peels as an average one would that is this many deviations fuller.
  const deviations = Math.sqrt(-2 * Math.log(target));
  const load =
    keys / cells +
    beta / Math.cbrt(cells * cells) +
    (deviations * SAFETY * alpha) / Math.sqrt(cells);
  // The chance that a given cell of a key still holds another key.
  let shared = 1;
  let rounds = EXTRA_ROUNDS;
  // Every round lists a key, so there are never more rounds than keys.
  for (; rounds < keys && keys * shared ** hashes > target; rounds++) {
    const next = -Math.expm1(-hashes * load * shared ** (hashes - 1));
    if (next >= shared) return keys;
    shared = next;
  }
  return Math.min(keys, rounds);
}
