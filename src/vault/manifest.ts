/** The manifest: everything that a vault holds at one version. `docs/format.md` describes it. */
import { randomId } from '../crypto/random.js';
import type { RememberedReading } from '../formats/inference/remembered.js';
import type { IndexLayout, SlotArray } from '../plan/persistent.js';
import type { TableLayout } from '../table/layout.js';
import { LEAST_PAGE_BYTES } from '../table/codecs/page-builder.js';
import type { TableRules } from '../table/rules.js';
import type { Column } from '../table/schema.js';
import { ShapeTally } from '../table/shape.js';

/** The format that every write uses. */
export const FORMAT = 2;
/** A commit's random token, in hexadecimal digits. */
export const TOKEN_DIGITS = 16;
/** The most tokens in a stored manifest. Older ones are archived. */
export const MOST_ANCESTORS = 256;
/** The longest summary of a commit, as JSON in UTF-8. */
export const MOST_SUMMARY_BYTES = 240;

export interface TableEntry extends TableLayout {
  name: string;
  /** Stays the same until the table is dropped or replaced. */
  id: string;
  /** Goes up with every write that may have changed a row. */
  revision: number;
  /** The true count, which is secret after a DELETE. */
  rowCount: number;
  /**
   * How much its rows can grow within the pages that it has, which is secret. Null until an UPDATE
   * or DELETE has given it a reserve.
   */
  spareBytes?: number | null;
  /** The extents of writes that failed on their data. They stay, to look like any other. */
  voidExtents?: string[];
  columns: Column[];
  /** The guesses that the import made. */
  notes: string[];
  /** How the table's files were read, so that an append reads its own alike. */
  reading?: RememberedReading;
  /** What SQL has declared on the table. */
  rules?: TableRules;
  indexes: IndexEntry[];
  /** The columns whose index must be built again: a write outdated it, or `gc` took it. */
  staleIndexes: string[];
  sketch: SketchEntry | null;
}

export interface IndexEntry {
  id: string;
  column: string;
  layout: IndexLayout;
}

export interface SketchEntry {
  id: string;
  column: string;
  differences: number;
  keyBytes: number;
  bytes: number;
}

export interface SavedEntry {
  name: string;
  id: string;
  rowCount: number;
  columns: Column[];
  array: SlotArray;
}

/** An id that an earlier version used, and when it fell out of use. */
export interface Retired {
  id: string;
  at: number;
}

/** A part of a manifest that is stored apart, so that commits need not upload it again. */
export interface Annex {
  id: string;
  bytes: number;
}

/** Tables as they were at some commit. A manifest spells out only those that have changed since. */
export interface Shelf extends Annex {
  tables: readonly TableEntry[];
}

/** An uncommitted id that `gc` has begun to delete, and the version that says so. */
export interface Condemned {
  id: string;
  version: number;
}

/** What a vault was copied from: a vault's id, and the token of one of its versions. */
export interface CopyOrigin {
  vault: string;
  token: string;
  /** The version of this vault that completed the copy. Until then it does not open. */
  finishedAt: number | null;
}

/** The sealed part of a manifest. */
export interface ManifestBody {
  /** The format in which this version is stored. */
  format: 1 | 2;
  vault: string;
  version: number;
  /** By the writer's clock, in milliseconds since 1970. Format 1 did not record it. */
  committedAt: number | null;
  /** What the commit did, for `history`. */
  summary: string;
  /** This commit's random token, then its nearest ancestors'. */
  ancestry: string[];
  /** The oldest version whose token is kept, here or in an archive. Format 1 forgot old ones. */
  firstKnownVersion: number;
  singleWriter: boolean;
  origin: CopyOrigin | null;
  tables: TableEntry[];
  shelf: Shelf | null;
  saved: SavedEntry[];
  /** Results that failed to save. They take a saved result's room until `gc`, to look like one. */
  discarded: SavedEntry[];
  /** Ids that older versions used. Readers and `restore` may still need them. */
  retired: Retired[];
  /** The ids that were retired before those. */
  olderRetired: Annex | null;
  /** About how much is waiting for `gc`. */
  garbageBytes: number;
  /** Uncommitted ids that `gc` is deleting. No commit may use them. */
  condemned: Condemned[];
  /** A write that began before this version may have been condemned, and since forgotten. */
  fence: number;
}

export interface Manifest extends ManifestBody {
  keySlots: Uint8Array[];
}

/** A version as names spell it, so that they sort by it. */
export function versionDigits(version: number): string {
  return String(version).padStart(16, '0');
}

/** Tokens that were stored end to end. */
export function splitTokens(joined: string): string[] {
  return joined.match(new RegExp(`.{${TOKEN_DIGITS}}`, 'g')) ?? [];
}

/** The ids of everything stored that this version needs. */
export function liveIds({
  tables,
  saved,
  shelf,
}: Pick<Manifest, 'tables' | 'saved'> & { shelf?: Annex | null }): Set<string> {
  const parts = tables.flatMap((table) =>
    [...table.extents, ...table.indexes, table.sketch ?? [], table.changes ?? []].flat(),
  );
  return new Set([...parts, ...saved, ...(shelf ? [shelf] : [])].map((part) => part.id));
}

/** A new table with no rows. */
export function emptyTable(name: string, columns: Column[]): TableEntry {
  return {
    name,
    id: randomId(),
    revision: 0,
    rowCount: 0,
    shape: new ShapeTally(LEAST_PAGE_BYTES).shape(),
    extents: [],
    columns,
    notes: [],
    indexes: [],
    staleIndexes: [],
    sketch: null,
  };
}

export function withTable(manifest: Manifest, table: TableEntry): Manifest {
  const tables = manifest.tables.map((other) => (other.name === table.name ? table : other));
  return { ...manifest, tables: tables.includes(table) ? tables : [...tables, table] };
}

/** The manifest after a save that failed on its data. It has the size that a success would have. */
export function withDiscarded(manifest: Manifest, entry: SavedEntry): Manifest {
  return { ...manifest, discarded: [...manifest.discarded, entry] };
}

/** The columns that have an index, up to date or stale. */
export function indexedColumns(table: TableEntry): string[] {
  return [...table.staleIndexes, ...table.indexes.map((index) => index.column)];
}

/** The table after a write, whether or not the write changed any row. */
export function revised(table: TableEntry, changes: Partial<TableEntry>): TableEntry {
  return { ...table, revision: table.revision + 1, ...changes };
}

/** The table with a column under a new name, in its indexes and its sketch too. */
export function withColumnRenamed(table: TableEntry, from: string, to: string): TableEntry {
  const renamed = (name: string): string => (name === from ? to : name);
  return {
    ...table,
    columns: table.columns.map((column) => ({ ...column, name: renamed(column.name) })),
    indexes: table.indexes.map((index) => ({ ...index, column: renamed(index.column) })),
    staleIndexes: table.staleIndexes.map(renamed),
    sketch: table.sketch && { ...table.sketch, column: renamed(table.sketch.column) },
  };
}
