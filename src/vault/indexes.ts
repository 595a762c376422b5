/** The commands on indexes and saved results. */
import { InputError } from '../errors.js';
import { buildIndex } from '../indexes/index-build.js';
import { readSavedPages } from '../indexes/saved.js';
import type { IndexLayout } from '../plan/persistent.js';
import { effectiveBudget } from '../plan/planner.js';
import { typesOf } from '../table/schema.js';
import { budgetOfIndex, findColumn, findEntry, findTable, stillThere } from './catalog.js';
import type { CallContext } from './calls/context.js';
import { indexedColumns, withTable } from './manifest.js';
import type { IndexEntry, SavedEntry, TableEntry } from './manifest.js';
import { checkCount } from './options.js';
import type { Outcome } from './result.js';
import { sameTable } from './writes/commit.js';

/** Builds an index, and commits it. `earlier` is as for `withIndexBuilt`. */
export async function indexColumn(
  context: CallContext,
  tableName: string,
  columnName: string,
  earlier?: IndexLayout,
): Promise<void> {
  const table = findTable(context.manifest, tableName);
  context.countRequests('indexing');
  const built = await withIndexBuilt(context, table, columnName, earlier);
  const index = built.indexes.find(({ id }) => !table.indexes.some((old) => old.id === id))!;
  // Another index that was built meanwhile has moved no row.
  const hasSameRows = (now: TableEntry): boolean =>
    sameTable({ ...now, indexes: table.indexes, staleIndexes: table.staleIndexes }, table);
  await context.commit((manifest) =>
    withTable(manifest, withIndex(stillThere(manifest, table, hasSameRows), index)),
  );
}

/**
 * The table with a new index on a column, uploaded but not committed. One that takes over from an
 * `earlier` layout is built in no more memory than that was, so that it suits the same readers.
 */
export async function withIndexBuilt(
  context: CallContext,
  table: TableEntry,
  columnName: string,
  earlier?: IndexLayout,
): Promise<TableEntry> {
  const at = findColumn(table.columns, columnName);
  const id = context.upload('orams', 'blobs');
  const memory = buildingMemory(context, earlier);
  const place = context.persistent(id);
  // One write may build several indexes.
  const scratch = context.innerScratch();
  const layout = await buildIndex(
    { ...place, oram: { ...place.oram, memory }, scratch },
    context.reader(table),
    at,
    effectiveBudget(memory, table),
    earlier?.fenceBytes,
  );
  return withIndex(table, { id, column: table.columns[at].name, layout });
}

export function buildingMemory(context: CallContext, earlier: IndexLayout | undefined): number {
  return Math.min(context.budget, earlier ? budgetOfIndex(earlier) : Infinity);
}

/** An index that is built anew keeps its place, since a lookup takes the first that applies. */
function withIndex(table: TableEntry, index: IndexEntry): TableEntry {
  const indexes = table.indexes.map((old) => (old.column === index.column ? index : old));
  return {
    ...withoutIndex(table, index.column),
    indexes: indexes.includes(index) ? indexes : [...indexes, index],
  };
}

export async function dropIndex(
  context: CallContext,
  tableName: string,
  columnName: string,
): Promise<void> {
  await context.commit((manifest) => {
    const table = findTable(manifest, tableName);
    const { name } = table.columns[findColumn(table.columns, columnName)];
    if (!indexedColumns(table).includes(name)) {
      throw new InputError(`"${table.name}" has no index on "${name}"`);
    }
    return withTable(manifest, withoutIndex(table, name));
  });
}

export function withoutIndex(table: TableEntry, column: string): TableEntry {
  return {
    ...table,
    indexes: table.indexes.filter((index) => index.column !== column),
    staleIndexes: table.staleIndexes.filter((stale) => stale !== column),
  };
}

export function savedPages(
  context: CallContext,
  saved: SavedEntry,
  first: number,
  count: number,
): Outcome {
  const { id, array, columns } = saved;
  context.countRequests('fetching');
  const chunks = readSavedPages(context.persistent(id), array, typesOf(columns), { first, count });
  return { columns, chunks, single: count === 1 };
}

export function savedPage(context: CallContext, name: string, page: number): Outcome {
  checkCount('a page number', page);
  const entry = findEntry(context.manifest, name);
  if ('array' in entry) return savedPages(context, entry, page - 1, 1);
  throw new InputError(`"${entry.name}" is a table: only a result kept with --save has pages`);
}
