import { InputError } from '../errors.js';
import type { Input, ReadOptions } from '../formats/index.js';
import type { CompiledStatement } from '../sql/compiled.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { describeEntry, findEntry, type TableInfo } from './catalog.js';
import { createVault, openVault, type Connection } from './connect.js';
import { copyVault, type CopyOptions, type CopyReport } from './upkeep/copy.js';
import { diffTable, type Difference } from './diff.js';
import { explain, type ExplainOptions, type Explanation } from './explain.js';
import { exportRows, type ExportOptions } from './export.js';
import { collectGarbage, type GcReport } from './upkeep/gc.js';
import { listHistory, restoreVersion } from './upkeep/history.js';
import type { HistoryOptions, RestoreOptions, VersionInfo } from './upkeep/history.js';
import type { ImportOptions, PreviewOptions } from './import-options.js';
import { importTable, previewImport, type ImportPreview, type ImportReport } from './import.js';
import { Job } from './job.js';
import { addKey, listKeys, removeKey, type KeyInfo } from './upkeep/keys.js';
import { dropIndex, indexColumn, savedPage } from './lasting.js';
import { checkMemory, checkQueryOptions, checkRowMode } from './options.js';
import type { CreateOptions, GcOptions, KeyOptions, OpenOptions } from './options.js';
import type { QueryOptions, RowOptions, WorkOptions } from './options.js';
import { prepareSelect, withRangesFound } from './prepare.js';
import { repairVault, type RepairOptions, type RepairReport } from './upkeep/repair.js';
import { RowStream, type ArrayRow, type ObjectRow, type Outcome, type Result } from './result.js';
import { runWrite, vacuumTable } from './rewrite.js';
import { jobRunner } from './run-job.js';
import { runSelect, saveSelect } from './select.js';
import { setSingleWriter } from './upkeep/single-writer.js';
import { verifyVault, type VerifyReport } from './upkeep/verify.js';

type AsArrays = { rowMode: 'array' };

/** Encrypted tables in one store. `docs/library.md` is the reference. */
export class Vault {
  readonly #connection: Connection;
  readonly #settings: OpenOptions;
  /** Results with requests still to send. */
  readonly #unfinished = new Set<RowStream<unknown>>();
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;

  private constructor(connection: Connection, settings: OpenOptions) {
    this.#connection = connection;
    this.#settings = settings;
  }

  /** Makes a new, empty vault. It refuses a store that has one. */
  static create(options: CreateOptions): Promise<Vault> {
    return Vault.#connect(options, createVault);
  }

  /** Opens a vault, and refuses one that is older than this client has seen, or on another branch. */
  static open(options: OpenOptions): Promise<Vault> {
    return Vault.#connect(options, openVault);
  }

  static async #connect(
    options: OpenOptions,
    connect: (store: Store, options: OpenOptions) => Promise<Connection>,
  ): Promise<Vault> {
    if (!options) throw new InputError('a vault needs options: a store and a key');
    if (options.memory !== undefined) checkMemory(options.memory);
    const store = await openStore(options.store, options);
    try {
      return new Vault(await connect(store, options), { ...options });
    } catch (error) {
      await store.close?.();
      throw error;
    }
  }

  /** Stores files, a folder, a stream of bytes, or objects as a table, in one commit. */
  import(table: string, input: Input, options: ImportOptions = {}): Promise<ImportReport> {
    return this.#run(options, (job) => importTable(job, table, input, options));
  }

  /** Reads the input as `import` would, and gives its types, notes and first rows. Stores nothing. */
  preview(table: string, input: Input, options: PreviewOptions = {}): Promise<ImportPreview> {
    return this.#run(options, (job) => previewImport(job, table, input, options));
  }

  /** Runs one SELECT, INSERT, UPDATE or DELETE. */
  query(sql: string, options: QueryOptions & AsArrays): Promise<Result<ArrayRow>>;
  query<R = ObjectRow>(sql: string, options?: QueryOptions): Promise<Result<R>>;
  query(sql: string, options: QueryOptions = {}): Promise<Result<unknown>> {
    return this.#stream(options, async (job) => {
      const statement = await job.pacing.compile(() =>
        compile(job, sql, options, options.plan === 'index'),
      );
      if (statement.kind !== 'select') return runWrite(job, statement, options);
      const prepared = prepareSelect(job, statement, options);
      const { save } = options;
      return save === undefined ? runSelect(job, prepared) : saveSelect(job, prepared, save);
    });
  }

  /** Exactly what `query` would send for a SELECT, without reading any page. */
  explain(
    sql: string,
    { latencyMs, bytesPerSecond, ...options }: ExplainOptions = {},
  ): Promise<Explanation> {
    return this.#run(options, async (job) => {
      const statement = await compile(job, sql, options);
      if (statement.kind !== 'select') {
        throw new InputError(`${statement.kind.toUpperCase()} writes: only a SELECT is taken here`);
      }
      return explain(job, prepareSelect(job, statement, options), {
        ...options,
        latencyMs,
        bytesPerSecond,
      });
    });
  }

  /** Every row of a table or a saved result, in order. */
  export(name: string, options: ExportOptions & AsArrays): Promise<Result<ArrayRow>>;
  export<R = ObjectRow>(name: string, options?: ExportOptions): Promise<Result<R>>;
  export(name: string, options: ExportOptions = {}): Promise<Result<unknown>> {
    return this.#stream(options, (job) => exportRows(job, name, options));
  }

  /** One page of a saved result, counting from 1. A page past the end has no rows. */
  page(name: string, page: number, options: RowOptions & AsArrays): Promise<Result<ArrayRow>>;
  page<R = ObjectRow>(name: string, page: number, options?: RowOptions): Promise<Result<R>>;
  page(name: string, page: number, options: RowOptions = {}): Promise<Result<unknown>> {
    return this.#stream(options, (job) => savedPage(job, name, page));
  }

  /** The tables and the saved results. */
  tables(): Promise<TableInfo[]> {
    return this.#run({}, ({ manifest }) =>
      [...manifest.tables, ...manifest.saved].map(describeEntry),
    );
  }

  /** One table or saved result: its columns, size, indexes and sketch. */
  describe(name: string): Promise<TableInfo> {
    return this.#run({}, (job) => describeEntry(findEntry(job.manifest, name)));
  }

  /** Removes a table, with its indexes and sketch, or a saved result. `gc` frees the space. */
  drop(name: string): Promise<void> {
    return this.#run({}, async (job) => {
      await job.commit((manifest) => {
        const entry = findEntry(manifest, name);
        const tables = manifest.tables.filter((table) => table !== entry);
        return { ...manifest, tables, saved: manifest.saved.filter((saved) => saved !== entry) };
      });
    });
  }

  /** Builds, or rebuilds, the index that `plan: 'index'` uses. */
  index(table: string, column: string, options: WorkOptions = {}): Promise<void> {
    return this.#run(options, (job) => indexColumn(job, table, column));
  }

  /** Removes an index, true or outdated. */
  dropIndex(table: string, column: string): Promise<void> {
    return this.#run({}, (job) => dropIndex(job, table, column));
  }

  /** The keys whose rows differ between a table and the input, from the table's sketch alone. */
  diff(
    table: string,
    input: Input,
    options: ReadOptions & WorkOptions & Pick<RowOptions, 'decimals'> = {},
  ): Promise<Difference[]> {
    return this.#run(options, (job) => diffTable(job, table, input, options));
  }

  /** Gives up the room of deleted rows. The server then learns how many rows are left. */
  vacuum(table: string, options: WorkOptions = {}): Promise<TableInfo> {
    return this.#run(options, async (job) => describeEntry(await vacuumTable(job, table)));
  }

  /** Reads and checks everything. If anything is wrong, the `IntegrityError` lists all the `faults`. */
  verify(options: WorkOptions = {}): Promise<VerifyReport> {
    return this.#run(options, verifyVault);
  }

  /** Mends what has a twin, rebuilds damaged indexes and sketches, and says what is lost. */
  repair(options: RepairOptions = {}): Promise<RepairReport> {
    const run = jobRunner(this.#connection, this.#settings, options);
    return this.#tracked(() => repairVault(run, options.acceptLoss === true));
  }

  /** The current version, and then the older ones that `gc` has not taken. */
  history(options: HistoryOptions = {}): Promise<VersionInfo[]> {
    return this.#run(options, (job) => listHistory(job, options.limit));
  }

  /** Commits the contents of an older version, or of one table in it, as a new version. */
  restore(version: number, options: RestoreOptions = {}): Promise<VersionInfo> {
    return this.#run(options, (job) => restoreVersion(job, version, options.table));
  }

  /** Copies everything to a new vault, under a new master key. If interrupted, call it again. */
  copy(options: CopyOptions): Promise<CopyReport> {
    const { memory, signal, onProgress } = options ?? {};
    return this.#run({ memory, signal, onProgress }, (job) =>
      copyVault(job, this.#settings, options),
    );
  }

  /** With true, promises that only one client runs at a time, for a server with no conditional writes. */
  setSingleWriter(singleWriter: boolean): Promise<void> {
    return this.#run({}, (job) => setSingleWriter(job, singleWriter));
  }

  /** Deletes what crashes left and what only older versions use. Those can then not be restored. */
  gc(options: GcOptions = {}): Promise<GcReport> {
    return this.#run(options, (job) => collectGarbage(job, options.graceMs));
  }

  /** The keys and passphrases that open the vault. */
  keys(): Promise<KeyInfo[]> {
    return this.#run({}, listKeys);
  }

  /** Lets another key or passphrase open the vault. */
  addKey(secret: KeyOptions): Promise<KeyInfo> {
    return this.#run({}, (job) => addKey(job, secret));
  }

  /** Stops a key from opening the vault. Only `copy` shuts out someone who has used it. */
  removeKey(id: string): Promise<void> {
    return this.#run({}, (job) => removeKey(job, id));
  }

  /** Waits for running calls, finishes any result that was left unread, and lets go of the store. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await Promise.allSettled(this.#running);
    await Promise.allSettled([...this.#unfinished].map((result) => result.close()));
    await this.#connection.store.close?.();
  }

  /** Runs `work` as a job, and then `finish`. */
  #call<T, U>(
    options: WorkOptions,
    work: (job: Job) => T | Promise<T>,
    finish: (job: Job, value: T) => U | Promise<U>,
  ): Promise<U> {
    return this.#tracked(async () => {
      const job = new Job(this.#connection, this.#settings, options);
      return finish(job, await job.guard(() => job.begin().then(() => work(job))));
    });
  }

  /** Starts a call that `close` will wait for. */
  #tracked<T>(call: () => Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new InputError('the vault is closed'));
    const running = call().finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  #run<T>(options: WorkOptions, work: (job: Job) => T | Promise<T>): Promise<T> {
    return this.#call(options, work, (job, value) => (job.end(), value));
  }

  #stream(
    options: RowOptions,
    work: (job: Job) => Outcome | Promise<Outcome>,
  ): Promise<Result<unknown>> {
    const checked = (job: Job): ReturnType<typeof work> => (checkRowMode(options), work(job));
    return this.#call(options, checked, (job, outcome) => this.#started(job, outcome, options));
  }

  async #started(job: Job, outcome: Outcome, options: RowOptions): Promise<Result<unknown>> {
    const result = new RowStream(job, outcome, options);
    await result.start();
    for (const other of this.#unfinished) if (!other.unfinished) this.#unfinished.delete(other);
    if (result.unfinished) this.#unfinished.add(result);
    return result;
  }
}

/**
 * The parser is loaded only here. With `readsIndex`, a constant that fails, such as `1 / 0`, does so
 * when the statement runs, so that it cannot decide whether the index is read.
 */
async function compile(
  { manifest }: Job,
  sql: string,
  options: QueryOptions,
  readsIndex = false,
): Promise<CompiledStatement> {
  checkQueryOptions(options);
  if (typeof sql !== 'string') throw new InputError('the statement must be a string');
  const { parseStatement, compileStatement } = await import('../sql/index.js');
  // Saved results are in the catalog so that naming one gets the right refusal.
  const catalog = [...manifest.tables, ...manifest.saved];
  const statement = compileStatement(await parseStatement(sql), catalog, options.params ?? [], {
    defersValueErrors: readsIndex,
  });
  return readsIndex && statement.kind === 'select'
    ? withRangesFound(statement, manifest)
    : statement;
}
