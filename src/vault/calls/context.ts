/** One call on a vault: its budget, its requests, and what it must clean up if it fails. */
import { randomId } from '../../crypto/random.js';
import { deriveKey, generateKey, Sealer } from '../../crypto/sealer.js';
import { ConflictError, IntegrityError } from '../../errors.js';
import type { Scratch } from '../../oram/linear.js';
import type { PersistentPlace } from '../../indexes/slot-array.js';
import { Channel } from '../../store/channel.js';
import { meter, type Meter } from '../../store/wrappers/meter.js';
import { removeListed } from '../../store/remove.js';
import type { Store } from '../../store/store.js';
import { requestCount, type Traffic } from '../../store/traffic.js';
import { withSignal } from '../../store/wrappers/with-signal.js';
import { Blobs } from '../../table/blob.js';
import type { ExtentTarget } from '../../table/extent-writer.js';
import { storedBytes, type TableLayout } from '../../table/layout.js';
import type { TableReader } from '../../table/scan.js';
import { typesOf, type Column } from '../../table/schema.js';
import { MiB } from '../../units.js';
import { CachedPages } from './cached-pages.js';
import type { VaultConnection } from '../connect.js';
import { withAdvice } from '../damage/advice.js';
import type { Lineage } from '../commits/ancestry.js';
import { UncertainCommit, wasCollected, type Commit } from '../commits/log.js';
import { RetiredIds } from '../commits/retired.js';
import { liveIds, type Manifest, type SavedEntry, type TableEntry } from '../manifest.js';
import { checkMemory, DEFAULT_MEMORY } from '../options.js';
import type { OpenOptions, Progress, QueryOptions, WorkOptions } from '../options.js';
import { Pacing } from './pacing.js';
import type { VersionMark } from '../commits/rollback-guard.js';

/** What a call really sent. A request that was retried counts once. */
export interface Stats extends Traffic {
  requests: number;
  milliseconds: number;
  /** With `pace`: the ticks at which the client was not ready. Each may show how long it worked. */
  missedTicks: number | undefined;
}

/** The folders in which objects are kept by id. */
export const FOLDERS = ['tables', 'orams', 'blobs', 'scratch'] as const;

/** An id under which a call has stored objects that are not yet committed. */
export interface Upload {
  id: string;
  folders: string[];
}

/** An open transaction. A call in one reads its version, and commits into it. */
export interface Staging {
  readonly manifest: Manifest;
  readonly began: Date;
  noteRead(entry: TableEntry | SavedEntry): void;
  /** The same items. While the call waits for one, the transaction counts it as idle. */
  watched<T>(input: AsyncIterable<T>): AsyncIterable<T>;
  stage(change: (manifest: Manifest) => Manifest, uploads: Upload[]): Manifest;
}

/** What it takes to read a table's rows. */
export type StoredRows = TableLayout & Pick<TableEntry, 'voidExtents'> & { columns: Column[] };

/** A second thread decrypts only from this budget, and for a table of this size. */
const OPEN_AHEAD = { budget: 32 * MiB, bytes: 16 * MiB };
const CLEAN_UP_MS = 15_000;
const MISSED_TICKS =
  'the query fell behind its pace, so the gaps may show how much work was done: ' +
  'give a slower pace in milliseconds, and take the rows without delay';

export class CallContext {
  readonly budget: number;
  readonly store: Store;
  readonly channel: Channel;
  readonly scratch: Scratch;
  readonly pacing: Pacing;
  readonly cachedPages: CachedPages;
  /** The version that this call reads. */
  manifest: Manifest;
  readonly #meter: Meter;
  readonly #started = performance.now();
  #ended: number | undefined;
  readonly #scratchId = randomId();
  #innerScratches = 0;
  /** What this call has uploaded and not yet committed. */
  #uploads: Upload[] = [];
  /** The version at which the uploads began, if that is not `manifest`. */
  #earlierStart: number | undefined;
  /** The ids of the stored objects that it reads. */
  readonly #reads = new Set<string>();
  #expected: { phase: string; total: number | undefined } | undefined;

  constructor(
    readonly connection: VaultConnection,
    private readonly settings: OpenOptions,
    readonly options: WorkOptions & Pick<QueryOptions, 'pace'>,
    readonly staging?: Staging,
  ) {
    this.budget = checkMemory(options.memory ?? settings.memory ?? DEFAULT_MEMORY);
    this.cachedPages = new CachedPages(connection.store, connection.log.masterKey, settings);
    this.pacing = new Pacing(this.cachedPages.store, options.pace ?? settings.pace, options.signal);
    this.#meter = meter(this.pacing.store, options.signal, () => this.#requestSent());
    this.store = this.#meter.store;
    this.channel = new Channel(this.store, this.budget / 8, (work) => this.pacing.announce(work));
    const prefix = `scratch/${this.#scratchId}/`;
    this.scratch = { channel: this.channel, sealer: new Sealer(generateKey()), prefix };
    this.manifest = staging?.manifest ?? connection.log.current;
  }

  get stats(): Stats {
    const sent = this.cachedPages.withoutHits(this.#meter.traffic);
    return {
      ...sent,
      requests: requestCount(sent),
      milliseconds: (this.#ended ?? performance.now()) - this.#started,
      missedTicks: this.pacing.missedTicks,
    };
  }

  /** For reading the versions before the one that this call reads. */
  get lineage(): Lineage {
    return this.connection.log.lineage(this.store, this.manifest);
  }

  /** What `begin` sends. */
  get openingTraffic(): Partial<Traffic> {
    return { lists: this.settings.refresh === false || this.staging ? 0 : 1 };
  }

  async begin(): Promise<void> {
    this.options.signal?.throwIfAborted();
    if (this.settings.refresh !== false) await this.refresh();
  }

  async refresh(options?: { reread: boolean }): Promise<void> {
    this.manifest =
      this.staging?.manifest ?? (await this.connection.log.refresh(this.store, options));
  }

  /** Goes on from the newest version, with all that has been uploaded so far. */
  async moveOn(): Promise<Manifest> {
    this.#earlierStart = this.#uploadsSince;
    await this.refresh();
    return this.manifest;
  }

  progress(progress: Progress): void {
    this.#expected = undefined;
    this.options.onProgress?.(progress);
  }

  /** Reports progress at each request from here on. `total` counts from the start of the call. */
  countRequests(phase: string, total?: number): void {
    this.#expected = { phase, total };
  }

  /** Every stream that a user gives is read through this, so that a deadlock on it is noticed. */
  watched<T>(input: AsyncIterable<T>): AsyncIterable<T> {
    return this.staging?.watched(input) ?? input;
  }

  reader(table: StoredRows): TableReader {
    for (const { id } of table.extents) this.#reads.add(id);
    if (table.changes) this.#reads.add(table.changes.id);
    this.cachedPages.expect(table);
    const { masterKey } = this.connection.log;
    const isPaced = this.pacing.missedTicks !== undefined;
    return {
      layout: table,
      types: typesOf(table.columns),
      masterKey,
      channel: this.channel,
      voidExtents: table.voidExtents,
      opensAhead:
        !isPaced && this.budget >= OPEN_AHEAD.budget && storedBytes(table) >= OPEN_AHEAD.bytes,
    };
  }

  /** A new id for objects that this call means to commit. */
  upload(...folders: (typeof FOLDERS)[number][]): string {
    const id = randomId();
    this.#uploads.push({ id, folders });
    return id;
  }

  /** Scratch space in which one step of this call can use any label. */
  innerScratch(): Scratch {
    this.#innerScratches++;
    const prefix = `${this.scratch.prefix}${this.#innerScratches}/`;
    return { channel: this.channel, sealer: new Sealer(generateKey()), prefix };
  }

  newExtent(pageBytes: number): ExtentTarget {
    const { channel, budget } = this;
    const { masterKey } = this.connection.log;
    return { id: this.upload('tables'), masterKey, channel, pageBytes, budget };
  }

  retiredIds(): RetiredIds {
    return new RetiredIds(this.store, this.connection.log.masterKey);
  }

  blobs(id: string): Blobs {
    this.#reads.add(id);
    return new Blobs(this.channel, this.connection.log.masterKey, id);
  }

  persistent(id: string): PersistentPlace {
    const { masterKey, guard } = this.connection.log;
    const { vault } = this.manifest;
    const oram = {
      // The ORAM heeds the signal itself, and must be able to release its lease after an abort.
      store: this.#meter.steadfast,
      prefix: `orams/${id}/`,
      key: deriveKey(masterKey, `orams/${id}`),
      memory: this.budget,
      leaseMs: this.settings.leaseMs,
      waitMs: this.settings.waitMs,
      signal: this.options.signal,
      announce: this.channel.announce,
      seen: {
        newest: () => this.pacing.excuse(() => guard.newest(vault, id)),
        advance: (version: VersionMark) =>
          this.pacing.excuse(() => guard.advance(vault, id, version)),
      },
    };
    return { oram, blobs: this.blobs(id), scratch: this.scratch };
  }

  /** Takes over what a transaction has uploaded since a version, to commit or `discard` it. */
  adopt(uploads: readonly Upload[], since: number): void {
    this.#uploads = [...this.#uploads, ...uploads];
    this.#earlierStart = since;
  }

  /** Removes all that this call has uploaded or adopted. */
  async discard(): Promise<void> {
    await this.#cleanUp();
    this.#uploads = [];
  }

  async commit(change: Commit['change'], prepare?: Commit['prepare']): Promise<Manifest> {
    if (this.staging) {
      const manifest = this.staging.stage(change, this.#uploads);
      this.#uploads = [];
      return manifest;
    }
    const ids = this.#uploads.map(({ id }) => id);
    const uploads = ids.length > 0 ? { ids, since: this.#uploadsSince } : undefined;
    const commit = { change, prepare, uploads, signal: this.options.signal };
    // Uploads that are in use, or may be, must never be cleaned up.
    try {
      const manifest = await this.connection.log.commit(this.#meter.steadfast, commit);
      this.#uploads = [];
      return manifest;
    } catch (error) {
      if (error instanceof UncertainCommit) this.#uploads = [];
      throw error;
    }
  }

  /** Runs a step. If it fails, the call is over, and what it stored is removed. */
  async guard<T>(step: () => Promise<T>): Promise<T> {
    try {
      return await step();
    } catch (error) {
      await this.pacing.stop();
      const cause = error instanceof IntegrityError ? await this.#collectedMeanwhile() : undefined;
      await this.#cleanUp().catch(() => undefined);
      this.end();
      throw cause ?? withAdvice(error, this.manifest);
    }
  }

  end(): void {
    if (this.#ended !== undefined) return;
    this.#ended = performance.now();
    this.#meter.release();
    // A query that fails has no `stats`, and its misses must be heard too.
    if (this.pacing.missedTicks) this.settings.onWarning?.(MISSED_TICKS);
  }

  get #uploadsSince(): number {
    return this.#earlierStart ?? this.manifest.version;
  }

  /** An object that `gc` removed from under a slow call is no sign of tampering. */
  async #collectedMeanwhile(): Promise<Error | undefined> {
    const { log, store } = this.connection;
    const now = await log.refresh(store).catch(() => undefined);
    if (!now) return undefined;
    const [was, is] = [liveIds(this.manifest), liveIds(now)];
    const all = await new RetiredIds(store, log.masterKey).load(now).catch(() => undefined);
    const retired = new Set((all?.entries ?? now.retired).map(({ id }) => id));
    const ids = [this.#scratchId, ...this.#uploads.map(({ id }) => id)];
    const collected =
      [...this.#reads].some((id) => was.has(id) && !is.has(id) && !retired.has(id)) ||
      wasCollected(now, { ids, since: this.#uploadsSince });
    const message = 'gc removed objects that this command was still using: run it again';
    return collected ? new ConflictError(message) : undefined;
  }

  async #cleanUp(): Promise<void> {
    await this.channel.abandon();
    if (this.#meter.traffic.puts === 0 && this.#earlierStart === undefined) return;
    const store = withSignal(this.connection.store, AbortSignal.timeout(CLEAN_UP_MS));
    const uploads = this.#uploads.flatMap(({ id, folders }) =>
      folders.map((top) => `${top}/${id}/`),
    );
    for (const prefix of [this.scratch.prefix, ...uploads]) await removeListed(store, prefix);
  }

  #requestSent(): void {
    if (!this.#expected) return;
    const done = requestCount(this.#meter.traffic);
    this.options.onProgress?.({ ...this.#expected, unit: 'requests', done });
  }
}
