/// <reference lib="esnext.disposable" preserve="true" />
import { InputError } from '../errors.js';
import type { Input, ReadOptions } from '../formats/index.js';
import { mayWrite, readTransactionControl } from '../sql/parse/glance.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import {
  reportInLibraryTerms,
  rethrowInLibraryTerms,
  warnerInLibraryTerms,
} from './calls/advice-terms.js';
import { CallQueue, type Access } from './calls/queue.js';
import { describeEntry, readEntry, withoutEntry, findEntry, type TableInfo } from './catalog.js';
import { createVault, openVault, type VaultConnection } from './connect.js';
import { copyVault, type CopyOptions, type CopyReport } from './upkeep/copy.js';
import { diffTable, type Difference } from './sketches/diff.js';
import type { ExplainOptions, Explanation } from './reads/explain.js';
import { exportRows, type ExportOptions } from './reads/export.js';
import { collectGarbage, type GcReport } from './upkeep/gc.js';
import { listHistory, restoreVersion } from './upkeep/history.js';
import type { HistoryOptions, RestoreOptions, VersionInfo } from './upkeep/history.js';
import type { ImportOptions, PreviewOptions } from './imports/import-options.js';
import {
  importTable,
  previewImport,
  type ImportPreview,
  type ImportReport,
} from './imports/import.js';
import { addKey, listKeys, removeKey, type KeyInfo } from './upkeep/keys.js';
import { dropIndex, indexColumn, savedPage } from './indexes.js';
import { checkGcOptions, checkMemory, checkOptionNames } from './options.js';
import type { CreateOptions, GcOptions, KeyOptions, OpenOptions } from './options.js';
import type { QueryOptions, RowOptions, WorkOptions } from './options.js';
import { repairVault, type RepairOptions, type RepairReport } from './upkeep/repair.js';
import type { ArrayRow, ObjectRow, Result } from './result.js';
import { contextRunner } from './calls/context-runner.js';
import { explainStatement, runStatement } from './statements/dispatch.js';
import { setSingleWriter } from './upkeep/single-writer.js';
import { verifyVault, type VerifyReport } from './upkeep/verify.js';
import { vacuumTable } from './writes/vacuum.js';

type AsArrays = { rowMode: 'array' };
/** An array stands for `{ params }`. */
type OptionsOrParams<Options> = Options | readonly unknown[];

/**
 * What `vault.transaction` passes to its function: the methods of the vault that can be part of a
 * transaction.
 *
 * @example
 * const empty = (tx: Transaction) => tx.query('DELETE FROM orders');
 * await vault.transaction(empty);
 */
export type Transaction = Pick<
  Vault,
  | 'query'
  | 'explain'
  | 'import'
  | 'preview'
  | 'export'
  | 'page'
  | 'tables'
  | 'describe'
  | 'drop'
  | 'index'
  | 'dropIndex'
  | 'diff'
>;

const READS: Access = {};
const WRITES: Access = { writes: true };

/**
 * Encrypted tables in one store. `docs/library.md` is the reference.
 *
 * Calls may overlap. Writes run one at a time, in the order of the calls, and a read sees the last
 * commit.
 *
 * @example
 * await using vault = await Vault.open({ store: 's3://bucket/sales', keyFile: 'sales.key' });
 * const orders = await vault.query('SELECT * FROM orders WHERE total > $1', [100]);
 * for await (const order of orders) console.log(order);
 */
export class Vault {
  readonly #connection: VaultConnection;
  readonly #settings: OpenOptions;
  readonly #calls: CallQueue;

  private constructor(connection: VaultConnection, settings: OpenOptions, calls: CallQueue) {
    this.#connection = connection;
    this.#settings = settings;
    this.#calls = calls;
  }

  /**
   * Makes a new, empty vault. It refuses a store that has one. Keep the key: without it the data is
   * lost.
   *
   * @example
   * const key = generateKey();
   * const vault = await Vault.create({ store: './data', key });
   */
  static create(options: CreateOptions): Promise<Vault> {
    return Vault.#connect(options, createVault).catch(rethrowInLibraryTerms);
  }

  /**
   * Opens a vault, and refuses one that is older than this client has seen, or on another branch.
   *
   * @example
   * const vault = await Vault.open({ store: './data', keyFile: 'data.key' });
   */
  static open(options: OpenOptions): Promise<Vault> {
    return Vault.#connect(options, openVault).catch(rethrowInLibraryTerms);
  }

  static async #connect(
    options: OpenOptions,
    connect: (store: Store, options: OpenOptions) => Promise<VaultConnection>,
  ): Promise<Vault> {
    if (!options) throw new InputError('a vault needs options: a store and a key');
    if (options.memory !== undefined) checkMemory(options.memory);
    const store = await openStore(options.store, options);
    try {
      const settings = { ...options, onWarning: warnerInLibraryTerms(options.onWarning) };
      const connection = await connect(store, settings);
      return new Vault(connection, settings, CallQueue.on(connection, settings));
    } catch (error) {
      await store.close?.();
      throw error;
    }
  }

  /**
   * Stores files, a folder, a stream of bytes, or objects as a table, in one commit.
   *
   * @example
   * await vault.import('orders', 'orders-2025.csv');
   * await vault.import('orders', [{ id: 7, total: 12.5 }], { append: true });
   */
  import(table: string, input: Input, options: ImportOptions = {}): Promise<ImportReport> {
    return this.#calls
      .run<ImportReport>({ ...WRITES, ...reading(input) }, options, (context) =>
        importTable(context, table, input, options),
      )
      .then(reportInLibraryTerms);
  }

  /**
   * Reads the input as `import` would, and gives its types, notes and first rows. It changes no
   * table.
   *
   * @example
   * const { columns, notes, firstRows } = await vault.preview('orders', 'orders.csv');
   */
  preview(table: string, input: Input, options: PreviewOptions = {}): Promise<ImportPreview> {
    return this.#calls
      .run(reading(input), options, (context) => previewImport(context, table, input, options))
      .then(reportInLibraryTerms);
  }

  /**
   * Runs one SQL statement, and gives its rows as arrays.
   *
   * @example
   * await vault.query('SELECT id, total FROM orders', { rowMode: 'array' });
   */
  query(sql: string, options: QueryOptions & AsArrays): Promise<Result<ArrayRow>>;
  /**
   * Runs one SQL statement. An array in place of the options holds the values of `$1`, `$2` and so
   * on. After BEGIN, all calls on this handle are part of that transaction.
   *
   * @example
   * const result = await vault.query('SELECT * FROM orders WHERE id = $1', [7]);
   * const rows = await result.toArray();
   * await vault.query('DELETE FROM orders WHERE id = $1', { params: [7], maxRows: 1 });
   */
  query<R = ObjectRow>(sql: string, options?: OptionsOrParams<QueryOptions>): Promise<Result<R>>;
  async query(sql: string, given: OptionsOrParams<QueryOptions> = {}): Promise<Result<unknown>> {
    if (typeof sql !== 'string') throw new InputError('the statement must be a string');
    const options = asOptions(given);
    const control = readTransactionControl(sql);
    if (control) return this.#calls.control(control, options);
    const writes = options.save !== undefined || mayWrite(sql);
    const access = { writes, claims: options.plan === 'index' || this.#namesSaved(sql) };
    return this.#calls.stream(access, options, (context) => runStatement(context, sql, options));
  }

  /**
   * Runs several calls in one commit. Each sees the earlier ones, and nobody else sees any until
   * `body` has returned. If it throws, or one of its calls fails, nothing changes. If another client
   * has meanwhile changed a table that it used, it rejects with `ConflictError` and can be run again.
   *
   * @example
   * await vault.transaction(async (tx) => {
   *   await tx.query('UPDATE accounts SET balance = balance - $1 WHERE id = $2', [50, 1]);
   *   await tx.query('UPDATE accounts SET balance = balance + $1 WHERE id = $2', [50, 2]);
   * });
   */
  transaction<T>(
    body: (tx: Transaction) => T | Promise<T>,
    options: Pick<WorkOptions, 'signal'> = {},
  ): Promise<T> {
    return this.#calls.transact(
      (calls) => body(new Vault(this.#connection, this.#settings, calls)),
      options,
    );
  }

  /**
   * Whether BEGIN has opened a transaction on this handle. A failed one takes only ROLLBACK.
   *
   * @example
   * if (vault.transactionState === 'failed') await vault.query('ROLLBACK');
   */
  get transactionState(): 'none' | 'open' | 'failed' {
    return this.#calls.transactionState;
  }

  /**
   * What `query` would send, cost and reveal for a SELECT. It reads no page, and counts as if there
   * were no cache.
   *
   * @example
   * const { requests, bytesDown, roundTrips } = await vault.explain('SELECT count(*) FROM orders');
   */
  async explain(sql: string, given: OptionsOrParams<ExplainOptions> = {}): Promise<Explanation> {
    const options = asOptions(given);
    return this.#calls
      .run(READS, options, (context) => explainStatement(context, sql, options))
      .then(reportInLibraryTerms);
  }

  /**
   * Every row of a table or a saved result, in order, as arrays.
   *
   * @example
   * const rows = await vault.export('orders', { rowMode: 'array' });
   */
  export(name: string, options: ExportOptions & AsArrays): Promise<Result<ArrayRow>>;
  /**
   * Every row of a table or a saved result, in order.
   *
   * @example
   * for await (const row of await vault.export('orders')) console.log(row);
   */
  export<R = ObjectRow>(name: string, options?: ExportOptions): Promise<Result<R>>;
  export(name: string, options: ExportOptions = {}): Promise<Result<unknown>> {
    const claims = this.#namesSaved(String(name));
    return this.#calls.stream({ claims }, options, (context) =>
      exportRows(context, readEntry(context, name).name, options),
    );
  }

  /**
   * One page of a saved result, counting from 1, with its rows as arrays.
   *
   * @example
   * const rows = await vault.page('by_total', 3, { rowMode: 'array' });
   */
  page(name: string, page: number, options: RowOptions & AsArrays): Promise<Result<ArrayRow>>;
  /**
   * One page of a saved result, counting from 1. A page past the end has no rows. The server does
   * not learn which page was read.
   *
   * @example
   * await vault.query('SELECT * FROM orders ORDER BY total', { maxRows: 10_000, save: 'by_total' });
   * const third = await (await vault.page('by_total', 3)).toArray();
   */
  page<R = ObjectRow>(name: string, page: number, options?: RowOptions): Promise<Result<R>>;
  page(name: string, page: number, options: RowOptions = {}): Promise<Result<unknown>> {
    return this.#calls.stream({ claims: true }, options, (context) =>
      savedPage(context, readEntry(context, name).name, page),
    );
  }

  /**
   * Lists the tables and the saved results. With `refresh: false` it sends no request, and lists
   * them as they were last seen.
   *
   * @example
   * for (const { name, rows } of await vault.tables()) console.log(name, rows);
   */
  tables({ refresh }: Pick<OpenOptions, 'refresh'> = {}): Promise<TableInfo[]> {
    return this.#calls
      .run({ refresh }, {}, ({ manifest }) =>
        [...manifest.tables, ...manifest.saved].map(describeEntry),
      )
      .then(reportInLibraryTerms);
  }

  /**
   * One table or saved result: its columns, constraints, size, indexes and sketch.
   *
   * @example
   * const { columns, rows } = await vault.describe('orders');
   */
  describe(name: string, { refresh }: Pick<OpenOptions, 'refresh'> = {}): Promise<TableInfo> {
    return this.#calls
      .run({ refresh }, {}, (context) => describeEntry(readEntry(context, name)))
      .then(reportInLibraryTerms);
  }

  /**
   * Removes a table, with its indexes and sketch, or a saved result. `gc` frees the space.
   *
   * @example
   * await vault.drop('orders');
   */
  drop(name: string): Promise<void> {
    return this.#calls.run(WRITES, {}, async (context) => {
      await context.commit((manifest) => withoutEntry(manifest, findEntry(manifest, name)));
    });
  }

  /**
   * Builds, or rebuilds, the index that `plan: 'index'` uses.
   *
   * @example
   * await vault.index('orders', 'id');
   * await vault.query('SELECT * FROM orders WHERE id = $1', { params: [7], plan: 'index', maxRows: 1 });
   */
  index(table: string, column: string, options: WorkOptions = {}): Promise<void> {
    return this.#calls.run(WRITES, options, (context) => indexColumn(context, table, column));
  }

  /**
   * Removes the index on a column.
   *
   * @example
   * await vault.dropIndex('orders', 'id');
   */
  dropIndex(table: string, column: string): Promise<void> {
    return this.#calls.run(WRITES, {}, (context) => dropIndex(context, table, column));
  }

  /**
   * The keys whose rows differ between a table and the input. It fetches only the sketch that the
   * table was imported with.
   *
   * @example
   * await vault.import('orders', 'monday.csv', { sketch: 100, key: 'id' });
   * const differences = await vault.diff('orders', 'tuesday.csv');
   */
  diff(
    table: string,
    input: Input,
    options: ReadOptions & WorkOptions & Pick<RowOptions, 'decimals'> = {},
  ): Promise<Difference[]> {
    return this.#calls.run(reading(input), options, (context) =>
      diffTable(context, readEntry(context, table).name, input, options),
    );
  }

  /**
   * Packs a table, giving up the room of deleted rows. The server then learns how many rows are
   * left.
   *
   * @example
   * const { storedBytes } = await vault.vacuum('orders');
   */
  vacuum(table: string, options: WorkOptions = {}): Promise<TableInfo> {
    return this.#calls
      .run({ writes: true, standsAlone: 'vacuum' }, options, async (context) =>
        describeEntry(await vacuumTable(context, table)),
      )
      .then(reportInLibraryTerms);
  }

  /**
   * Reads and checks everything. If anything is wrong, it rejects with an `IntegrityError` that
   * lists all the `faults`.
   *
   * @example
   * const { version, bytesRead } = await vault.verify();
   */
  verify(options: WorkOptions = {}): Promise<VerifyReport> {
    return this.#calls.run({ standsAlone: 'verify' }, options, verifyVault);
  }

  /**
   * Writes again each damaged object that has a second copy, rebuilds damaged indexes and sketches,
   * and says what is lost. It gives up no data without `acceptLoss`.
   *
   * @example
   * const { remaining } = await vault.repair();
   * for (const { message, advice } of remaining) console.log(message, advice);
   */
  repair(options: RepairOptions = {}): Promise<RepairReport> {
    const run = contextRunner(this.#connection, this.#settings, options);
    return this.#calls
      .withLocks({ writes: true, claims: true, standsAlone: 'repair' }, options, () =>
        repairVault(run, options.acceptLoss === true),
      )
      .then(reportInLibraryTerms);
  }

  /**
   * The current version, and then the older ones that can be restored, newest first.
   *
   * @example
   * for (const { version, summary } of await vault.history()) console.log(version, summary);
   */
  history(options: HistoryOptions = {}): Promise<VersionInfo[]> {
    return this.#calls.run({ standsAlone: 'history' }, options, (context) =>
      listHistory(context, options.limit),
    );
  }

  /**
   * Commits the contents of an older version, or of one table in it, as a new version.
   *
   * @example
   * const [, previous] = await vault.history({ limit: 2 });
   * await vault.restore(previous.version);
   */
  async restore(version: number, options: RestoreOptions = {}): Promise<VersionInfo> {
    // With `table` misspelt, every table would be restored.
    checkOptionNames('restore', options, ['table']);
    return this.#calls.run({ writes: true, standsAlone: 'restore' }, options, (context) =>
      restoreVersion(context, version, options.table),
    );
  }

  /**
   * Copies the current version to a new vault, under a new master key. The history stays behind. If
   * it is interrupted, call it again.
   *
   * @example
   * await vault.copy({ store: 's3://bucket/backup', keyFile: 'backup.key' });
   */
  copy(options: CopyOptions): Promise<CopyReport> {
    const { memory, signal, onProgress } = options ?? {};
    return this.#calls.run({ standsAlone: 'copy' }, { memory, signal, onProgress }, (context) =>
      copyVault(context, this.#settings, options),
    );
  }

  /**
   * With true, you promise that only one client runs at a time, and the vault then works on a
   * server that has no conditional writes.
   *
   * @example
   * await vault.setSingleWriter(true);
   */
  setSingleWriter(singleWriter: boolean): Promise<void> {
    return this.#calls.run({ writes: true, standsAlone: 'setSingleWriter' }, {}, (context) =>
      setSingleWriter(context, singleWriter),
    );
  }

  /**
   * Deletes what crashes left and what only older versions use. Those versions can then not be
   * restored.
   *
   * @example
   * await vault.gc({ graceMs: 7 * 24 * 3_600_000 }); // Keeps a week of versions.
   */
  async gc(options: GcOptions = {}): Promise<GcReport> {
    checkGcOptions(options);
    return this.#calls.run({ writes: true, claims: true, standsAlone: 'gc' }, options, (context) =>
      collectGarbage(context, options.graceMs),
    );
  }

  /**
   * Lists the keys and passphrases that open the vault.
   *
   * @example
   * const inUse = (await vault.keys()).find(({ current }) => current);
   */
  keys(): Promise<KeyInfo[]> {
    return this.#calls.run(READS, {}, listKeys);
  }

  /**
   * Lets another key or passphrase open the vault.
   *
   * @example
   * const { id } = await vault.addKey({ keyFile: 'backup.key' });
   */
  addKey(secret: KeyOptions): Promise<KeyInfo> {
    return this.#calls.run({ writes: true, standsAlone: 'addKey' }, {}, (context) =>
      addKey(context, secret),
    );
  }

  /**
   * Stops a key from opening the vault. Only `copy` shuts out someone who has used it.
   *
   * @example
   * for (const { id, current } of await vault.keys()) if (!current) await vault.removeKey(id);
   */
  removeKey(id: string): Promise<void> {
    return this.#calls.run({ writes: true, standsAlone: 'removeKey' }, {}, (context) =>
      removeKey(context, id),
    );
  }

  /**
   * Waits for running calls, rolls back a transaction that BEGIN left open, sends the remaining
   * requests of any result that was left unread, and closes the connections.
   *
   * @example
   * const vault = await Vault.open({ store: './data', key });
   * await vault.tables().finally(() => vault.close());
   */
  close(): Promise<void> {
    return this.#calls.close();
  }

  /**
   * Closes the vault at the end of the block that declared it with `await using`.
   *
   * @example
   * await using vault = await Vault.open({ store: './data', key });
   */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Whether a text may name a saved result, whose lease the call would need. If it does not after
   * all, the call has only waited for the handle's lock needlessly.
   */
  #namesSaved(text: string): boolean {
    const { saved } = this.#connection.log.current;
    const folded = saved.length > 0 ? text.toLowerCase() : '';
    return saved.some(({ name }) => folded.includes(name.toLowerCase()));
  }
}

function reading(input: Input): Access {
  return { readsStream: Symbol.asyncIterator in Object(input) };
}

function asOptions<Options extends QueryOptions>(given: OptionsOrParams<Options>): Options {
  if (Array.isArray(given)) return { params: given } as QueryOptions as Options;
  if (typeof given === 'object' && given !== null) return given as Options;
  throw new InputError('after the statement comes an array of parameters, or an object of options');
}
