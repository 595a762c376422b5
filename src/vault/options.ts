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

/** Exactly one of these. */
export interface KeyOptions {
  key?: Uint8Array;
  /** A file as `hushtable init` writes it. */
  keyFile?: string;
  passphrase?: string;
}

/** For `Vault.open`: a store, a key, and the defaults of every call. */
export interface OpenOptions extends KeyOptions, OpenStoreOptions, CacheOptions {
  /** A folder, `s3://bucket/prefix`, `minio://bucket/prefix`, or a store of your own. */
  store: string | Store;
  /** The budget in bytes, for calls that give none. Default: 64 MiB. */
  memory?: number;
  /** Where the newest version seen is kept. With false, only this handle remembers it. */
  stateDir?: string | false;
  /** Takes what the store holds as the truth, though it is older than what this client has seen. */
  acceptRestore?: boolean;
  /** With false, reads stay on the version last seen, and save a request each. Default: true. */
  refresh?: boolean;
  /** How long a silent client keeps its claim on an index or a saved result. */
  leaseMs?: number;
  /** How long to wait for another client's claim, before `ConflictError`. */
  waitMs?: number;
  /** The pace of queries that give none. */
  pace?: Pace | false;
  /** Hears of what went well enough but needs attention, such as a manifest read from its twin. */
  onWarning?: (message: string) => void;
}

/** For `Vault.create`. */
export interface CreateOptions extends OpenOptions {
  /** Promises that only one client runs at a time, for a server with no conditional writes. */
  singleWriter?: boolean;
}

/** How far a long call has come. `total` is undefined where it is not known. */
export interface Progress {
  /** What is under way, in a word or two. */
  phase: string;
  unit: 'requests' | 'bytes' | 'rows';
  done: number;
  total: number | undefined;
}

/** For every call that may take long. */
export interface WorkOptions {
  /** The budget in bytes. */
  memory?: number;
  /** Stops at once, and removes what the call had stored. The server sees when. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** For the calls that give rows. */
export interface RowOptions extends WorkOptions {
  /** Rows as objects (the default) or as arrays. */
  rowMode?: 'object' | 'array';
  /** Decimals as the nearest number (the default), or as text with every digit. */
  decimals?: 'number' | 'string';
}

/** For `Vault.query`. */
export interface QueryOptions extends RowOptions {
  params?: readonly unknown[];
  /** The public bound on selected rows. */
  maxRows?: number | 'all';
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

/** For `Vault.gc`. */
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

const QUERY_OPTIONS =
  'params maxRows plan save pace rowMode decimals memory signal onProgress'.split(' ');

export function checkQueryOptions(options: QueryOptions): void {
  const { maxRows, plan = 'auto', params = [] } = options;
  // A misspelt `pace` or `maxRows` would change what the server learns.
  const unknown = Object.keys(options).find((name) => !QUERY_OPTIONS.includes(name));
  if (unknown !== undefined) {
    throw new InputError(`a query has no option ${unknown}: it takes ${QUERY_OPTIONS.join(', ')}`);
  }
  if (maxRows !== undefined && maxRows !== 'all') checkCount('the bound on rows', maxRows);
  if (!Array.isArray(params)) throw new InputError('params must be an array');
  if (plan !== 'auto' && !PLAN_NAMES.includes(plan)) {
    throw new InputError(`there is no plan ${String(plan)}: use auto, ${PLAN_NAMES.join(', ')}`);
  }
}
