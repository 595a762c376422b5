/**
 * Deals a table's runs into hands. Full runs go by a fresh permutation, short ones in turn, so the
 * sizes of the requests are the same for every deal.
 */
import { randomPermutation } from '../crypto/random.js';
import {
  fullRunCount,
  fullRunTotal,
  runCount,
  runsOf,
  type Layout,
  type Run,
} from '../table/layout.js';

/** The hands that get an extra full run are the last, and an extra short run the first. */
function fullRunsIn(hand: number, hands: number, full: number): number {
  return Math.floor((full + hand) / hands);
}

/** How many runs each hand has. */
export function* handSizes(layout: Layout, runPages: number, hands: number): Generator<number> {
  const full = fullRunTotal(layout, runPages);
  const short = runCount(layout, runPages) - full;
  for (let hand = 0; hand < hands; hand++) {
    yield fullRunsIn(hand, hands, full) + Math.ceil((short - hand) / hands);
  }
}

/** Every run once, hand after hand. A single hand is in the table's order. */
export function* deal(layout: Layout, runPages: number, hands: number): Generator<Run> {
  if (hands === 1) {
    yield* runsOf(layout, runPages);
    return;
  }
  const counts = layout.extents.map((extent) => fullRunCount(extent, runPages));
  const full = randomPermutation(fullRunTotal(layout, runPages));
  const short: Run[] = [];
  for (const run of runsOf(layout, runPages)) if (run.pages < runPages) short.push(run);
  for (let hand = 0, taken = 0; hand < hands; hand++) {
    const size = fullRunsIn(hand, hands, full.length);
    let extent = 0;
    let before = 0;
    for (const index of full.subarray(taken, (taken += size)).sort()) {
      while (index >= before + counts[extent]) before += counts[extent++];
      const firstPage = (index - before) * runPages;
      yield { extent: layout.extents[extent], firstPage, pages: runPages };
    }
    for (let i = hand; i < short.length; i += hands) yield short[i];
  }
}
