/**
 * Copies one version of a vault into a new vault, under a new master key.
 *
 * Each table, index and saved result is a commit of its own in the new vault, which does not open
 * until the last commit. A copy that was interrupted keeps what it has, unless the source has changed.
 */
import { ConflictError, InputError, KeyError } from '../../errors.js';
import { openStore } from '../../store/open.js';
import type { Store } from '../../store/store.js';
import { baseExtents, changeBytes, replacementExtents, type Extent } from '../../table/layout.js';
import { MiB } from '../../units.js';
import { mergeExtents } from '../../writes/merge.js';
import { entryNamed, findTable } from '../catalog.js';
import { createVault, openVault, secretOf, type VaultConnection } from '../connect.js';
import { copySaved } from './copy-saved.js';
import { collectGarbage } from './gc.js';
import { listCopies } from '../commits/head.js';
import type { CallContext } from '../calls/context.js';
import { indexColumn } from '../indexes.js';
import { indexedColumns, withTable, type CopyOrigin, type SketchEntry } from '../manifest.js';
import type { Manifest, SavedEntry, TableEntry } from '../manifest.js';
import type { CreateOptions, OpenOptions, WorkOptions } from '../options.js';
import { contextRunner } from '../calls/context-runner.js';
import { listSnapshots } from '../commits/snapshots.js';

/** The new vault. Without a key, it opens with the one that opened this vault. */
export type CopyOptions = CreateOptions & WorkOptions;

/** What `copy` copied. */
export interface CopyReport {
  /** The version of this vault that was copied. */
  version: number;
  tables: number;
  indexes: number;
  savedResults: number;
}

export async function copyVault(
  source: CallContext,
  inherited: OpenOptions,
  options: CopyOptions,
): Promise<CopyReport> {
  const settings = targetSettings(inherited, options);
  await secretOf(settings);
  const { vault, ancestry, version, tables, saved } = source.manifest;
  const origin = { vault, token: ancestry[0], finishedAt: null };
  const store = await openStore(settings.store, settings);
  try {
    const target = await connectTarget(store, settings, origin);
    if (target.log.current.origin!.finishedAt === null) {
      await fill(source, target, settings, origin);
    }
  } finally {
    await store.close?.();
  }
  const indexes = tables.flatMap((table) => table.indexes).length;
  return { version, tables: tables.length, indexes, savedResults: saved.length };
}

/** What is not given comes from the source's handle, but no credential goes to another endpoint. */
function targetSettings(inherited: OpenOptions, options: CopyOptions): CopyOptions {
  if (!options?.store) throw new InputError('a copy needs a store to go to');
  const { key, keyFile, passphrase, stateDir, memory, retry, onWarning } = inherited;
  const isSameServer = (options.endpoint ?? inherited.endpoint) === inherited.endpoint;
  const hasKey = [options.key, options.keyFile, options.passphrase].some((k) => k !== undefined);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return {
    ...(isSameServer ? inherited : { stateDir, memory, retry, onWarning }),
    singleWriter: false,
    ...(hasKey ? NO_KEY : { key, keyFile, passphrase }),
    ...(Object.fromEntries(given) as CopyOptions),
    acceptRestore: false,
    refresh: false,
  };
}

const NO_KEY = { key: undefined, keyFile: undefined, passphrase: undefined };

/** A new vault, or one that an earlier run of this copy began, or finished and left as it is. */
async function connectTarget(
  store: Store,
  settings: CopyOptions,
  origin: CopyOrigin,
): Promise<VaultConnection> {
  if ((await listCopies(store)).length === 0) return createVault(store, settings, origin);
  const taken = `there is already a vault at ${store.location ?? 'that store'}`;
  const target = await openVault(store, settings, origin.vault).catch((error: unknown) => {
    if (!(error instanceof KeyError)) throw error;
    throw new InputError(`${taken}, under another key: a copy goes to an empty place`);
  });
  const { origin: found, version } = target.log.current;
  const isUntouched = found?.finishedAt === version && found.token === origin.token;
  if (found?.vault === origin.vault && (found.finishedAt === null || isUntouched)) return target;
  throw new InputError(`${taken}: a copy goes to an empty place`);
}

async function fill(
  source: CallContext,
  target: VaultConnection,
  settings: CopyOptions,
  origin: CopyOrigin,
): Promise<void> {
  const run = contextRunner(target, settings, { ...source.options, memory: source.budget });
  const has = (name: string): boolean => entryNamed(target.log.current, name) !== undefined;
  const add = (
    upload: (context: CallContext) => Promise<TableEntry | SavedEntry>,
  ): Promise<unknown> =>
    run(async (context) => {
      const entry = await upload(context);
      return context.commit((now) => {
        if (!isStillOurs(now, origin) || entryNamed(now, entry.name)) throw rivalCopy();
        return 'extents' in entry
          ? withTable(now, entry)
          : { ...now, saved: [...now.saved, entry] };
      });
    });
  if (target.log.current.origin!.token !== origin.token) {
    const summary = 'began the copy again, from a newer version';
    await run((context) =>
      context.commit((now) => {
        if (now.origin!.finishedAt !== null) throw rivalCopy();
        return { ...now, origin, tables: [], saved: [], summary };
      }),
    );
  }
  // Nobody else can use an unfinished copy, so what an interrupted run left is garbage at once.
  await run((context) => collectGarbage(context, 0));

  for (const table of source.manifest.tables) {
    if (!has(table.name)) await add((context) => copyTable(source, context, table));
    for (const { column, layout } of table.indexes) {
      const { indexes } = findTable(target.log.current, table.name);
      if (indexes.some((index) => index.column === column)) continue;
      await run((context) => indexColumn(context, table.name, column, layout));
    }
  }
  for (const saved of source.manifest.saved) {
    if (!has(saved.name)) await add((context) => copySaved(source, context, saved));
  }
  const summary = `copied version ${source.manifest.version} of another vault`;
  await run(async (context) => {
    const finished = await context.commit((now) => {
      if (!isStillOurs(now, origin)) throw rivalCopy();
      return { ...now, origin: { ...origin, finishedAt: now.version + 1 }, summary };
    });
    // The versions before this one are parts of a copy, which nobody should restore.
    const parts = (await listSnapshots(context.store)).filter(
      ({ version }) => version < finished.version,
    );
    await context.channel.remove(parts.map(({ name }) => name));
  });
}

function isStillOurs({ origin }: Manifest, ours: CopyOrigin): boolean {
  return origin?.token === ours.token && origin.finishedAt === null;
}

function rivalCopy(): ConflictError {
  return new ConflictError('another copy is writing to the same place: let one of them finish');
}

/** Page for page and under the same shape, so that neither store learns how many rows are left. */
async function copyTable(
  source: CallContext,
  target: CallContext,
  table: TableEntry,
): Promise<TableEntry> {
  target.countRequests('copying');
  const reader = source.reader(table);
  const extents: Extent[] = [];
  // Open pages stay apart, and replacements too, so every row keeps its position.
  for (const ofOneKind of [baseExtents(table), replacementExtents(table)]) {
    const groups = [ofOneKind.filter(({ load }) => !load), ofOneKind.filter(({ load }) => load)];
    for (const group of groups.filter(({ length }) => length > 0)) {
      const to = target.newExtent(table.shape.pageBytes);
      const { holdsReplacements, load } = group[0];
      const copied = await mergeExtents(reader, group, to, source.budget);
      extents.push({ ...copied, holdsReplacements, load });
    }
  }
  return {
    ...table,
    extents,
    voidExtents: [],
    changes: table.changes && { ...table.changes, id: await copyChanges(source, target, table) },
    indexes: [],
    staleIndexes: indexedColumns(table),
    sketch: table.sketch && (await copySketch(source, target, table.sketch)),
  };
}

async function copyChanges(
  source: CallContext,
  target: CallContext,
  table: TableEntry,
): Promise<string> {
  const slots = await source.blobs(table.changes!.id).read('changes', changeBytes(table));
  const id = target.upload('blobs');
  await target.blobs(id).write('changes', slots);
  return id;
}

async function copySketch(
  source: CallContext,
  target: CallContext,
  sketch: SketchEntry,
): Promise<SketchEntry> {
  if (2 * sketch.bytes > source.budget) {
    throw new InputError(
      `copying a sketch needs --memory ${Math.ceil((2 * sketch.bytes) / MiB)}MiB`,
    );
  }
  const id = target.upload('blobs');
  await target
    .blobs(id)
    .write('sketch', await source.blobs(sketch.id).read('sketch', sketch.bytes));
  return { ...sketch, id };
}
