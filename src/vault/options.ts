/** The options of the public API, and their checks. */
import { InputError } from '../errors.js';
import { PLAN_NAMES, type PlanName } from '../plan/facts.js';
import type { OpenStoreOptions } from '../store/open.js';
import type { Pace } from '../store/pacing/paced.js';
import type { CacheOptions } from '../store/page-cache.js';
import type { Store } from '../store/store.js';
import { formatBytes, KiB, MiB } from '../units.js';

export const DEFAULT_MEMORY = 64 * MiB;
const LEAST_MEMORY = 256 * KiB;

/**
 * What opens a vault. Give exactly one of the three.
 *
 * @example
 * await vault.addKey({ keyFile: 'backup.key' });
 */
export interface KeyOptions {
  /** 32 secret bytes, from `generateKey()`. */
  key?: Uint8Array;
  /** An existing file of 64 hexadecimal digits, as `hushtable init` writes one. */
  keyFile?: string;
  /** Choose a strong one: the server can try guesses at its leisure. */
  passphrase?: string;
}

/**
 * For `Vault.open`: a store, a key, and the defaults of every call.
 *
 * @example
 * await Vault.open({ store: 's3://bucket/sales', keyFile: 'sales.key', cache: './cache' });
 */
export interface OpenOptions extends KeyOptions, OpenStoreOptions, CacheOptions {
  /** A folder, `s3://bucket/prefix`, `minio://bucket/prefix`, or a store of your own. */
  store: string | Store;
  /** The budget in bytes, for calls that give none. Default: 64 MiB. */
  memory?: number;
  /**
   * The folder in which this client notes the newest version that it has seen, so as to notice a
   * rollback. With false, only this handle remembers it. Default: `HUSHTABLE_STATE_DIR`, then
   * `hushtable` in the user's state folder.
   */
  stateDir?: string | false;
  /** Accepts a store that is older than this client has seen, as after restoring a backup. */
  acceptRestore?: boolean;
  /** With false, reads stay on the version last seen, and save a request each. Default: true. */
  refresh?: boolean;
  /** How long a silent client keeps its lease on an index or a saved result. Default: 10 s. */
  leaseMs?: number;
  /**
   * How long to wait before `ConflictError`: for another client's lease (default: `leaseMs` and 20
   * s more), or for an idle transaction on this handle (default: 20 s).
   */
  waitMs?: number;
  /** The pace of queries that give none. */
  pace?: Pace | false;
  /** Called when a call succeeds but something needs attention, such as a missed tick. */
  onWarning?: (message: string) => void;
}

/**
 * For `Vault.create`.
 *
 * @example
 * await Vault.create({ store: 'minio://bucket/sales', key, singleWriter: true });
 */
export interface CreateOptions extends OpenOptions {
  /** Promises that only one client runs at a time, for a server with no conditional writes. */
  singleWriter?: boolean;
}

/**
 * How far a long call has come. `total` is undefined where it is not known.
 *
 * @example
 * const onProgress = ({ phase, done, unit }: Progress) => console.log(phase, done, unit);
 */
export interface Progress {
  /** What is under way, in a word or two. */
  phase: string;
  unit: 'requests' | 'bytes' | 'rows';
  done: number;
  total: number | undefined;
}

/**
 * For every call that may take long.
 *
 * @example
 * await vault.verify({ memory: 256 * 2 ** 20, signal: AbortSignal.timeout(60_000) });
 */
export interface WorkOptions {
  /** The budget in bytes, at least 256 KiB. Default: the vault's `memory`. */
  memory?: number;
  /**
   * Stops the call, unless its commit has been sent, and removes what it had stored. The server
   * sees when it stopped.
   */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/**
 * For the calls that give rows.
 *
 * @example
 * await vault.query('SELECT sum(total) FROM orders', { decimals: 'string' });
 */
export interface RowOptions extends WorkOptions {
  /** Rows as objects (the default) or as arrays. */
  rowMode?: 'object' | 'array';
  /** Decimals as the nearest number (the default), or as text with every digit. */
  decimals?: 'number' | 'string';
}

/**
 * For `Vault.query`. An option that is not one of these is an error.
 *
 * @example
 * await vault.query('SELECT * FROM orders WHERE total > $1', { params: [100], maxRows: 4096 });
 */
export interface QueryOptions extends RowOptions {
  /** The values of `$1`, `$2` and so on. An array among them is for `= ANY($1)`. */
  params?: readonly unknown[];
  /**
   * The most rows that the statement may select, which the server may learn. Without it, the result
   * must fit in memory.
   */
  maxRows?: number | 'all';
  /** Default: `auto`, which chooses from public sizes and never takes `index`. */
  plan?: PlanName | 'auto';
  /** Keeps the result on the server under this name, instead of returning it. */
  save?: string;
  /**
   * Hides how long the client works. With a number, each request leaves that many milliseconds after
   * the answer before it. With 'auto' the times are worked out, and requests still overlap.
   * Default: the vault's `pace`, then `HUSHTABLE_PACE`, then false.
   */
  pace?: Pace | false;
}

/**
 * For `Vault.gc`.
 *
 * @example
 * await vault.gc({ graceMs: 0 }); // No older version can be restored after this.
 */
export interface GcOptions extends WorkOptions {
  /** Spares what was written, or fell out of use, this recently. Default: an hour. */
  graceMs?: number;
}

export function checkMemory(memory: number): number {
  if (Number.isFinite(memory) && memory >= LEAST_MEMORY) return Math.floor(memory);
  throw new InputError(`the memory budget must be at least ${formatBytes(LEAST_MEMORY)}`);
}

export function checkCount(what: string, value: unknown): void {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 1) return;
  throw new InputError(`${what} must be a whole number, from 1`);
}

export function checkRowMode({ rowMode = 'object', decimals = 'number' }: RowOptions): void {
  if (!['object', 'array'].includes(rowMode))
    throw new InputError("rowMode is 'object' or 'array'");
  if (!['number', 'string'].includes(decimals))
    throw new InputError("decimals is 'number' or 'string'");
}

const WORK_OPTIONS = ['memory', 'signal', 'onProgress'];
const QUERY_OPTIONS = ['params', 'maxRows', 'plan', 'save', 'pace', 'rowMode', 'decimals'];

/** Refuses any option but the call's `own` and those that every long call takes. */
export function checkOptionNames(call: string, options: unknown, own: string[]): void {
  const known = [...own, ...WORK_OPTIONS];
  if (typeof options !== 'object' || options === null) {
    throw new InputError(`${call} takes its options as an object, such as { ${own[0]}: … }`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new InputError(`${call} has no option ${unknown}: it takes ${known.join(', ')}`);
  }
}

/**
 * A grace period that went unnoticed would destroy versions that the caller meant to keep. Other
 * unknown options are let through, since programs pass one object to several calls.
 */
export function checkGcOptions(options: unknown): void {
  const names = typeof options === 'object' && options !== null && Object.keys(options);
  const misspelt = names && names.find((name) => /grace/i.test(name) && name !== 'graceMs');
  if (names && !misspelt) return;
  throw new InputError('gc takes its grace period in milliseconds, as { graceMs: … }');
}

export function checkQueryOptions(options: QueryOptions): void {
  // A misspelt `pace` or `maxRows` would change what the server learns.
  checkOptionNames('a query', options, QUERY_OPTIONS);
  const { maxRows, plan = 'auto', params = [] } = options;
  if (maxRows !== undefined && maxRows !== 'all') checkCount('the bound on rows', maxRows);
  if (!Array.isArray(params)) throw new InputError('params must be an array');
  if (plan !== 'auto' && !PLAN_NAMES.includes(plan)) {
    throw new InputError(`there is no plan ${String(plan)}: use auto, ${PLAN_NAMES.join(', ')}`);
  }
}
