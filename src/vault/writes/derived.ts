/** Keeps a table's indexes and its sketch up to date through a write. */
import { effectiveBudget } from '../../plan/planner.js';
import { isDueToIndex, isOutgrown } from '../../writes/thresholds.js';
import type { CallContext } from '../calls/context.js';
import { buildingMemory, withIndexBuilt, withoutIndex } from '../indexes.js';
import type { IndexEntry, TableEntry } from '../manifest.js';
import { sketchTable } from '../sketches/sketch.js';
import { commitTable } from './commit.js';

async function withIndexesRebuilt(
  context: CallContext,
  table: TableEntry,
  isDue: (index: IndexEntry) => boolean,
): Promise<TableEntry> {
  for (const index of table.indexes.filter(isDue)) {
    const { column, layout } = index;
    table = isOutgrown(table, layout, effectiveBudget(buildingMemory(context, layout), table))
      ? withIndexOutdated(context, table, column)
      : await withIndexBuilt(context, table, column, layout);
  }
  return table;
}

function withIndexOutdated(context: CallContext, table: TableEntry, column: string): TableEntry {
  context.connection.log.warn(
    `a few rows of "${table.name}" are so wide that its index on "${column}" would be many times ` +
      'the size of the table, so this write leaves it outdated: `hushtable index` builds it all the same',
  );
  return { ...withoutIndex(table, column), staleIndexes: [...table.staleIndexes, column] };
}

/** After rows have moved, every index is built anew. Otherwise only one whose tail is long. */
export function withTrueIndexes(
  context: CallContext,
  table: TableEntry,
  haveRowsMoved: boolean,
): Promise<TableEntry> {
  const isDue = ({ layout }: IndexEntry): boolean =>
    haveRowsMoved ||
    (table.changes !== undefined && !layout.hasPositions) ||
    isDueToIndex(table, layout.pages);
  return withIndexesRebuilt(context, table, isDue);
}

/** A write by index needs its rows' positions. An index of format 1 is built anew, in a commit. */
export async function withPositionsIndexed(
  context: CallContext,
  table: TableEntry,
): Promise<TableEntry> {
  const next = await withIndexesRebuilt(context, table, ({ layout }) => !layout.hasPositions);
  if (next === table) return table;
  await commitTable(context, table, next);
  await context.moveOn();
  return next;
}

/**
 * Completes a table whose pages were all written anew. `next` has its new columns, shape, extents
 * and count, and those of its indexes and sketch that are to be kept. Nothing is committed.
 */
export async function withPagesReplaced(
  context: CallContext,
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
  const sketch = fresh.sketch && (await sketchTable(context, fresh, fresh.sketch));
  return withTrueIndexes(context, { ...fresh, sketch }, true);
}
