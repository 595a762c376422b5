/** Keeps a table's indexes and its sketch true through a write. */
import { effectiveBudget } from '../../plan/planner.js';
import { isDueToIndex, isOutgrown } from '../../writes/thresholds.js';
import type { Job } from '../calls/context.js';
import { buildingMemory, withIndexBuilt, withoutIndex } from '../indexes.js';
import type { IndexEntry, TableEntry } from '../manifest.js';
import { sketchTable } from '../sketches/sketch.js';
import { commitTable } from './commit.js';

async function withIndexesRebuilt(
  job: Job,
  table: TableEntry,
  isDue: (index: IndexEntry) => boolean,
): Promise<TableEntry> {
  for (const index of table.indexes.filter(isDue)) {
    const { column, layout } = index;
    table = isOutgrown(table, layout, effectiveBudget(buildingMemory(job, layout), table))
      ? withIndexOutdated(job, table, column)
      : await withIndexBuilt(job, table, column, layout);
  }
  return table;
}

function withIndexOutdated(job: Job, table: TableEntry, column: string): TableEntry {
  job.connection.log.warn(
    `a few rows of "${table.name}" are so wide that its index on "${column}" would be many times ` +
      'the size of the table, so this write leaves it outdated: `hushtable index` builds it all the same',
  );
  return { ...withoutIndex(table, column), staleIndexes: [...table.staleIndexes, column] };
}

/** After rows have moved, every index is built anew. Otherwise only one whose tail is long. */
export function withTrueIndexes(
  job: Job,
  table: TableEntry,
  haveRowsMoved: boolean,
): Promise<TableEntry> {
  const isDue = ({ layout }: IndexEntry): boolean =>
    haveRowsMoved ||
    (table.changes !== undefined && !layout.hasPositions) ||
    isDueToIndex(table, layout.pages);
  return withIndexesRebuilt(job, table, isDue);
}

/** A write by index needs its rows' positions. An index of format 1 is built anew, in a commit. */
export async function withPositionsIndexed(job: Job, table: TableEntry): Promise<TableEntry> {
  const next = await withIndexesRebuilt(job, table, ({ layout }) => !layout.hasPositions);
  if (next === table) return table;
  await commitTable(job, table, next);
  await job.moveOn();
  return next;
}

/**
 * Completes a table whose pages were all written anew. `next` has its new columns, shape, extents
 * and count, and those of its indexes and sketch that are to be kept. Nothing is committed.
 */
export async function withPagesReplaced(
  job: Job,
  table: TableEntry,
  next: TableEntry,
): Promise<TableEntry> {
  const fresh = {
    ...next,
    revision: table.revision + 1,
    changes: undefined,
    voidExtents: [],
    spareBytes: null,
  };
  const sketch = fresh.sketch && (await sketchTable(job, fresh, fresh.sketch));
  return withTrueIndexes(job, { ...fresh, sketch }, true);
}
