/** Commits a table's next state, if no other writer has changed the table meanwhile. */
import { ConflictError } from '../../errors.js';
import { entryNamed, TableChanged } from '../catalog.js';
import { backOff, MOST_ATTEMPTS } from '../commits/log.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { writeStoredTable } from '../stored/table.js';

/** A write that is uploaded but not committed. */
export interface Staged {
  table: TableEntry;
  /** If it is set, the write changes no row. It is committed all the same, and then reported. */
  failure?: Error;
}

/** Says whether a write is to fail. It is asked once, when the write has taken all its rows. */
export type WriteVerdict = () => Error | undefined | Promise<Error | undefined>;

/** Whether nothing about a table has changed, not even where its rows lie. */
export function sameTable(a: TableEntry, b: TableEntry): boolean {
  return a === b || JSON.stringify(writeStoredTable(a)) === JSON.stringify(writeStoredTable(b));
}

/** Replaces `table` by `next`. Throws `ConflictError` unless the table is still as it was. */
export async function commitTable(
  context: CallContext,
  table: TableEntry,
  next: TableEntry,
  summary = '',
): Promise<TableEntry> {
  await context.commit((manifest) => {
    const now = manifest.tables.find(({ id }) => id === table.id);
    if (!now || !sameTable(now, table)) throw new TableChanged(table.name);
    const tables = manifest.tables.map((other) => (other === now ? next : other));
    return { ...manifest, tables, summary: summary || manifest.summary };
  });
  return next;
}

export async function commitNewTable(context: CallContext, table: TableEntry): Promise<TableEntry> {
  await context.commit((manifest) => {
    if (entryNamed(manifest, table.name)) {
      throw new ConflictError(`another writer created "${table.name}" first: nothing was changed`);
    }
    return { ...manifest, tables: [...manifest.tables, table] };
  });
  return table;
}

/**
 * Stages a write and commits it. After a lost race it is staged again, if it `canFollow` the
 * winner.
 */
export async function commitFollowing(
  context: CallContext,
  table: TableEntry,
  stage: (now: TableEntry) => Promise<Staged>,
  canFollow: (now: TableEntry) => boolean,
): Promise<Staged> {
  for (let attempt = 1; ; attempt++) {
    const staged = await stage(table);
    try {
      await commitTable(context, table, staged.table);
      return staged;
    } catch (error) {
      if (!(error instanceof TableChanged) || attempt === MOST_ATTEMPTS) throw error;
      await backOff(attempt);
      const newest = (await context.moveOn()).tables.find(({ id }) => id === table.id);
      if (!newest || !canFollow(newest)) throw error;
      table = newest;
    }
  }
}
