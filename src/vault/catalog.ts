/** Finds things in a manifest by name, and describes them. */
import { ConflictError, HushtableError, InputError } from '../errors.js';
import type { IndexLayout } from '../plan/persistent.js';
import { resolveName } from '../sql/names.js';
import { pageCount, storedBytes } from '../table/layout.js';
import type { TableRules } from '../table/rules.js';
import type { Column } from '../table/schema.js';
import type { CallContext } from './calls/context.js';
import type { Manifest, SavedEntry, TableEntry } from './manifest.js';

/** A table or a saved result, as `tables` and `describe` give it. */
export interface TableInfo {
  name: string;
  kind: 'table' | 'saved result';
  rows: number;
  columns: Column[];
  /** A table's stored pages, or the pages that hold a saved result's rows. */
  pages: number;
  /** The size of a table's pages on the store. */
  storedBytes: number | undefined;
  /** The guesses that the import made. */
  notes: string[];
  indexes: { column: string; stale: boolean }[];
  sketch: { key: string; differences: number } | undefined;
  /** What SQL has declared: NOT NULL, defaults, sizes, keys and the names of indexes. */
  rules?: TableRules;
}

const MAX_NAME_LENGTH = 255;

export function findEntry(manifest: Manifest, name: string): TableEntry | SavedEntry {
  if (typeof name !== 'string') throw new InputError("a table's name must be a string");
  const entries = [...manifest.tables, ...manifest.saved];
  const found = resolveName(
    'table',
    name,
    entries.map((entry) => entry.name),
  );
  return entries.find((entry) => entry.name === found)!;
}

/** `findEntry` for a call whose answer rests on the entry. A transaction must know of those. */
export function readEntry(context: CallContext, name: string): TableEntry | SavedEntry {
  const entry = findEntry(context.manifest, name);
  context.staging?.noteRead(entry);
  return entry;
}

export function withoutEntry(manifest: Manifest, { id }: TableEntry | SavedEntry): Manifest {
  const tables = manifest.tables.filter((table) => table.id !== id);
  return { ...manifest, tables, saved: manifest.saved.filter((saved) => saved.id !== id) };
}

export function findTable(manifest: Manifest, name: string): TableEntry {
  const entry = findEntry(manifest, name);
  if ('extents' in entry) return entry;
  throw new InputError(`"${entry.name}" is a saved result, not a table: use page or export`);
}

export function findColumn(columns: readonly Column[], name: string): number {
  const names = columns.map((column) => column.name);
  return names.indexOf(resolveName('column', name, names));
}

/** Names that differ only in case count as one, so that SQL can always tell tables apart. */
export function entryNamed(manifest: Manifest, name: string): TableEntry | SavedEntry | undefined {
  const folded = name.toLowerCase();
  return [...manifest.tables, ...manifest.saved].find(
    (entry) => entry.name.toLowerCase() === folded,
  );
}

export function checkNewName(name: string): void {
  if (typeof name !== 'string' || name.trim() === '' || name.length > MAX_NAME_LENGTH) {
    throw new InputError(`a name must have 1 to ${MAX_NAME_LENGTH} characters`);
  }
  if (/[\p{Cc}\p{Cs}]/u.test(name)) throw new InputError('a name cannot hold control characters');
}

export class TableChanged extends ConflictError {
  constructor(name: string) {
    super(`another writer changed "${name}" first: nothing was changed`);
    this.name = ConflictError.name;
  }
}

/** The newest entry of a table that a write began from, if the write still applies to it. */
export function stillThere(
  manifest: Manifest,
  table: TableEntry,
  applies: (now: TableEntry) => boolean = (now) => now.revision === table.revision,
): TableEntry {
  const now = manifest.tables.find((other) => other.id === table.id);
  if (now && applies(now)) return now;
  throw new TableChanged(table.name);
}

/**
 * The budget that an index was built in. A rebuild takes no more, so the same readers can use it.
 */
export function budgetOfIndex({ leaves }: IndexLayout): number {
  return 2 * leaves.oram.memory;
}

/** Upkeep walks many ORAMs, so an error must say which index or saved result it is about. */
export async function onPersistent<T>(
  manifest: Manifest,
  id: string,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const owners = [
      ...manifest.saved.map((saved) => [saved.id, `the saved result "${saved.name}"`]),
      ...manifest.tables.flatMap(({ name, indexes }) =>
        indexes.map((index) => [index.id, `the index of "${name}" on "${index.column}"`]),
      ),
    ];
    const [, owner] = owners.find(([other]) => other === id)!;
    if (error instanceof HushtableError) error.message = `${owner}: ${error.message}`;
    throw error;
  }
}

export function describeEntry(entry: TableEntry | SavedEntry): TableInfo {
  const common = {
    name: entry.name,
    rows: entry.rowCount,
    columns: structuredClone(entry.columns),
  };
  if (!('extents' in entry)) {
    const pages = Math.ceil(entry.rowCount / entry.array.groupSlots);
    const none = { storedBytes: undefined, notes: [], indexes: [], sketch: undefined };
    return { ...common, kind: 'saved result', pages, ...none };
  }
  const { sketch } = entry;
  return {
    ...common,
    kind: 'table',
    pages: pageCount(entry),
    storedBytes: storedBytes(entry),
    notes: [...entry.notes],
    indexes: [
      ...entry.indexes.map(({ column }) => ({ column, stale: false })),
      ...entry.staleIndexes.map((column) => ({ column, stale: true })),
    ],
    sketch: sketch ? { key: sketch.column, differences: sketch.differences } : undefined,
    ...(entry.rules && { rules: structuredClone(entry.rules) }),
  };
}
