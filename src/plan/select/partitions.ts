/**
 * Shuffles a table's runs into partitions. Full runs are placed by a fresh permutation. A short run,
 * at the end of an extent, would show by its size, so those go to the partitions in turn. The sizes of
 * the requests are therefore the same for every shuffle.
 */
import { randomPermutation } from '../../crypto/random.js';
import {
  fullRunCount,
  fullRunTotal,
  runCount,
  runsOf,
  type TableLayout,
  type PageRun,
} from '../../table/layout.js';

/** The partitions that get an extra full run are the last, and an extra short run the first. */
function fullRunsIn(partition: number, partitions: number, full: number): number {
  return Math.floor((full + partition) / partitions);
}

/** How many runs each partition has. */
export function* partitionSizes(
  layout: TableLayout,
  runPages: number,
  partitions: number,
): Generator<number> {
  const full = fullRunTotal(layout, runPages);
  const short = runCount(layout, runPages) - full;
  for (let partition = 0; partition < partitions; partition++) {
    yield fullRunsIn(partition, partitions, full) + Math.ceil((short - partition) / partitions);
  }
}

/** Every run once, partition after partition. A single partition is in the table's order. */
export function* shuffledRuns(
  layout: TableLayout,
  runPages: number,
  partitions: number,
): Generator<PageRun> {
  if (partitions === 1) {
    yield* runsOf(layout, runPages);
    return;
  }
  const counts = layout.extents.map((extent) => fullRunCount(extent, runPages));
  const full = randomPermutation(fullRunTotal(layout, runPages));
  const short: PageRun[] = [];
  for (const run of runsOf(layout, runPages)) if (run.pages < runPages) short.push(run);
  for (let partition = 0, taken = 0; partition < partitions; partition++) {
    const size = fullRunsIn(partition, partitions, full.length);
    let extent = 0;
    let before = 0;
    const drawn = full.subarray(taken, taken + size).sort();
    taken += size;
    for (const index of drawn) {
      for (; index >= before + counts[extent]; extent++) before += counts[extent];
      const firstPage = (index - before) * runPages;
      yield { extent: layout.extents[extent], firstPage, pages: runPages };
    }
    for (let i = partition; i < short.length; i += partitions) yield short[i];
  }
}
