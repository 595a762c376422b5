/** The commands on indexes and saved results. */
import { InputError } from '../errors.js';
import { buildIndex } from '../indexes/index-build.js';
import { readSavedPages } from '../indexes/saved.js';
import { effectiveBudget } from '../plan/planner.js';
import { typesOf } from '../table/schema.js';
import { findColumn, findEntry, findTable, stillThere } from './catalog.js';
import type { Job } from './job.js';
import { indexedColumns, withTable, type SavedEntry, type TableEntry } from './manifest.js';
import { checkCount } from './options.js';
import type { Outcome } from './result.js';

export async function indexColumn(job: Job, tableName: string, columnName: string): Promise<void> {
  const table = findTable(job.manifest, tableName);
  const at = findColumn(table.columns, columnName);
  const column = table.columns[at].name;
  const id = job.upload('orams', 'blobs');
  job.countRequests('indexing');
  const budget = effectiveBudget(job.budget, table);
  const layout = await buildIndex(job.lasting(id), job.reader(table), at, budget);
  await job.commit((manifest) => {
    const now = withoutIndex(stillThere(manifest, table), column);
    return withTable(manifest, { ...now, indexes: [...now.indexes, { id, column, layout }] });
  });
}

export async function dropIndex(job: Job, tableName: string, columnName: string): Promise<void> {
  await job.commit((manifest) => {
    const table = findTable(manifest, tableName);
    const { name } = table.columns[findColumn(table.columns, columnName)];
    if (!indexedColumns(table).includes(name)) {
      throw new InputError(`"${table.name}" has no index on "${name}"`);
    }
    return withTable(manifest, withoutIndex(table, name));
  });
}

function withoutIndex(table: TableEntry, column: string): TableEntry {
  return {
    ...table,
    indexes: table.indexes.filter((index) => index.column !== column),
    staleIndexes: table.staleIndexes.filter((stale) => stale !== column),
  };
}

export function savedPages(job: Job, saved: SavedEntry, first: number, count: number): Outcome {
  const { id, array, columns } = saved;
  job.countRequests('fetching');
  const chunks = readSavedPages(job.lasting(id), array, typesOf(columns), { first, count });
  return { columns, chunks, single: count === 1 };
}

export function savedPage(job: Job, name: string, page: number): Outcome {
  checkCount('a page number', page);
  const entry = findEntry(job.manifest, name);
  if ('array' in entry) return savedPages(job, entry, page - 1, 1);
  throw new InputError(`"${entry.name}" is a table: only a result kept with --save has pages`);
}
