/** The versions that `gc` has not yet taken, and bringing one back. */
import { randomId } from '../../crypto/random.js';
import { ConflictError, InputError, IntegrityError } from '../../errors.js';
import { tokensAt } from '../commits/ancestry.js';
import type { RetiredIds } from '../commits/retired.js';
import { entryNamed, findEntry } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { indexedColumns, liveIds, withTable } from '../manifest.js';
import type { Manifest, ManifestBody, SavedEntry, TableEntry } from '../manifest.js';
import { checkCount, type WorkOptions } from '../options.js';
import { listSnapshots, readSnapshot, readSnapshots, snapshotName } from '../commits/snapshots.js';

/** One commit. */
export interface VersionInfo {
  version: number;
  /** When it was committed, by its writer's clock, in ISO form. Null if format 1 stored it. */
  at: string | null;
  /** What its commit did. */
  summary: string;
}

/** For `Vault.history`. */
export interface HistoryOptions extends WorkOptions {
  /** The most versions to give. */
  limit?: number;
}

/** For `Vault.restore`. */
export interface RestoreOptions extends WorkOptions {
  /** Restores this table or saved result alone, and leaves the others as they are. */
  table?: string;
}

type Contents = Pick<ManifestBody, 'tables' | 'saved'>;

export async function listHistory(
  context: CallContext,
  limit: number | undefined,
): Promise<VersionInfo[]> {
  if (limit !== undefined) checkCount('the limit', limit);
  context.countRequests('reading history');
  const { manifest, store, lineage } = context;
  const { log } = context.connection;
  const listed = (await listSnapshots(store)).filter(({ version }) => version < manifest.version);
  const successors = listed.map(({ version }) => version + 1);
  const tokens = await tokensAt(lineage, successors);
  const wanted = listed
    .filter(({ version, successorToken }) => tokens.get(version + 1) === successorToken)
    .reverse()
    .slice(0, (limit ?? Infinity) - 1);

  const versions = [describeVersion(manifest)];
  const retired = context.retiredIds();
  if (wanted.length > 0) await retired.load(manifest);
  const stored = storedIds(manifest, retired);
  for await (const [{ name, version }, old] of readSnapshots(lineage, wanted, context.budget)) {
    if (old === 'damaged') {
      log.warn(`version ${version} is left out, as ${name} is damaged: run \`hushtable repair\``);
    } else if (isStillStored(old, stored)) versions.push(describeVersion(old));
  }
  return versions;
}

/** Commits the old contents as a new version. Keys and settings stay as they are now. */
export async function restoreVersion(
  context: CallContext,
  version: number,
  table: string | undefined,
): Promise<VersionInfo> {
  checkCount('a version', version);
  const old = await readVersion(context, version);
  const entry = table === undefined ? undefined : entryAt(old, table);
  const what = entry ? `"${entry.name}" from version ${version}` : `version ${version}`;
  const allRetired = context.retiredIds();
  const restore = (manifest: Manifest): Manifest => {
    // Undoing a write that the user has never seen would lose it unawares.
    const [seen, now] = [context.manifest, manifest].map((each) => fingerprint(each, entry?.name));
    if (seen !== now) {
      throw new ConflictError('another writer changed the vault first: nothing was restored');
    }
    const stored = storedIds(manifest, allRetired);
    if (!isStillStored(entry ? contentsOf(entry) : old, stored)) throw collected(version);
    const next = entry ? withEntry(manifest, entry, stored) : withContents(manifest, old, stored);
    const live = liveIds(next);
    const retired = next.retired.filter(({ id }) => !live.has(id));
    return { ...next, retired, summary: `restored ${what}` };
  };
  return describeVersion(await context.commit(restore, (base) => allRetired.load(base)));
}

function describeVersion({ version, committedAt, summary }: ManifestBody): VersionInfo {
  return {
    version,
    at: committedAt === null ? null : new Date(committedAt).toISOString(),
    summary,
  };
}

function collected(version: number): InputError {
  return new InputError(
    `version ${version} is no longer kept: \`hushtable history\` lists those that gc has not taken`,
  );
}

async function readVersion(context: CallContext, version: number): Promise<ManifestBody> {
  const { manifest, lineage } = context;
  if (version === manifest.version) return manifest;
  if (version > manifest.version) {
    throw new InputError(`there is no version ${version}: the newest is ${manifest.version}`);
  }
  const token = (await tokensAt(lineage, [version + 1])).get(version + 1);
  try {
    const old = token && (await readSnapshot(lineage, snapshotName(version, token)));
    if (old) return old;
  } catch (error) {
    if (error instanceof IntegrityError) error.message += '; `hushtable history` lists the others';
    throw error;
  }
  throw collected(version);
}

function entryAt(old: ManifestBody, name: string): TableEntry | SavedEntry {
  try {
    return findEntry({ ...old, keySlots: [] }, name);
  } catch (error) {
    if (error instanceof InputError) error.message = `at version ${old.version}, ${error.message}`;
    throw error;
  }
}

function contentsOf(entry: TableEntry | SavedEntry): Contents {
  return 'extents' in entry ? { tables: [entry], saved: [] } : { tables: [], saved: [entry] };
}

/** Changes whenever rows do: those of the named entry, or else of any. */
function fingerprint(manifest: Manifest, name: string | undefined): string {
  const entries = name
    ? [entryNamed(manifest, name) ?? []].flat()
    : [...manifest.tables, ...manifest.saved];
  return entries.map((entry) => `${entry.id}@${'revision' in entry ? entry.revision : 0}`).join();
}

/**
 * `gc` takes an id out of `retired` before it deletes anything of it. Old indexes are not needed.
 */
function isStillStored({ tables, saved }: Contents, stored: Set<string>): boolean {
  const needed = liveIds({ tables: tables.map((table) => ({ ...table, indexes: [] })), saved });
  return [...needed].every((id) => stored.has(id));
}

function withContents(
  manifest: Manifest,
  { tables, saved }: Contents,
  stored: Set<string>,
): Manifest {
  return { ...manifest, tables: tables.map((table) => revived(table, manifest, stored)), saved };
}

function withEntry(
  manifest: Manifest,
  entry: TableEntry | SavedEntry,
  stored: Set<string>,
): Manifest {
  const replaced = entryNamed(manifest, entry.name);
  const rest = {
    ...manifest,
    // A table of the very same name is replaced where it stands.
    tables: manifest.tables.filter(
      (table) => table !== replaced || ('extents' in entry && table.name === entry.name),
    ),
    saved: manifest.saved.filter((saved) => saved !== replaced),
  };
  if ('extents' in entry) return withTable(rest, revived(entry, manifest, stored));
  return { ...rest, saved: [...rest.saved, entry] };
}

/**
 * An old table as it comes back, with those of its indexes that `gc` has not taken. If its rows are
 * not those that the table has now, a new id makes any write that is under way give up.
 */
function revived(old: TableEntry, now: Manifest, stored: Set<string>): TableEntry {
  const current = now.tables.find(({ id, revision }) => id === old.id && revision === old.revision);
  const hasSamePages = JSON.stringify(current?.extents) === JSON.stringify(old.extents);
  const indexes = hasSamePages ? current!.indexes : old.indexes.filter(({ id }) => stored.has(id));
  const staleIndexes = indexedColumns(old).filter(
    (column) => !indexes.some((index) => index.column === column),
  );
  return { ...old, id: current?.id ?? randomId(), indexes, staleIndexes };
}

function storedIds(now: Manifest, retired: RetiredIds): Set<string> {
  return new Set([...liveIds(now), ...retired.of(now).entries.map(({ id }) => id)]);
}
