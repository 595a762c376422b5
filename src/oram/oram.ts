/// <reference lib="esnext.disposable" preserve="true" />
import { randomId } from '../crypto/random.js';
import { generateKey, Sealer } from '../crypto/sealer.js';
import { InputError, KeyError } from '../errors.js';
import { Channel } from '../store/channel.js';
import { openStore, type OpenStoreOptions } from '../store/open.js';
import { removeListed } from '../store/remove.js';
import type { Store } from '../store/store.js';
import { MiB } from '../units.js';
import { checkBlock } from './building/blocks.js';
import { planOram } from './planning/planner.js';
import {
  PersistentOram,
  sweepPersistent,
  verifyPersistent,
  type PersistentOptions,
} from './persistent/persistent-oram.js';
import { ForeignEntryError } from './persistent/entry.js';
import { MissingLogError } from './persistent/log.js';
import type { SeenNumber } from './persistent/rollback-guard.js';
import { forCleanUp, persistentSettings, storeOf } from './persistent/settings.js';
import { checkAddress, type OramRequest } from './access/array.js';

/** For `Oram.open`. */
export interface OramOpenOptions extends OpenStoreOptions {
  /** A folder, `s3://bucket/prefix`, `minio://bucket/prefix`, or a store of your own. */
  store: string | Store;
  /** 32 secret bytes, such as those of `generateKey`. */
  key: Uint8Array;
  /** Where in the store the ORAM is, ending with a slash. Default: the top. */
  prefix?: string;
  /**
   * The client's budget in bytes. Default: 64 MiB to create; to open, the budget it was built for.
   */
  memory?: number;
  /**
   * A client with uncommitted accesses may lose the lease after this long a silence. Default 10 s.
   */
  leaseMs?: number;
  /** How long to wait for another client's lease. Default: 20 s more than `leaseMs`. */
  waitMs?: number;
  /**
   * Somewhere of your own to keep one number of 53 bits, by which a rolled-back store is refused.
   */
  seen?: SeenNumber;
  /** Aborts every request. */
  signal?: AbortSignal;
}

/** For `Oram.create`. The number and size of the blocks are fixed for good. */
export interface OramCreateOptions extends OramOpenOptions {
  /** How many blocks there are: up to 2^30. */
  blocks: number;
  /** The size of each block: up to 4 MiB. */
  blockBytes: number;
  /** Exactly `blocks` blocks, in order of address. Default: all zero. */
  contents?: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  /** Operations that go in one batch. A smaller batch costs as much as a full one. Default 1. */
  batchSize?: number;
  /** How many batches you expect between commits. It only tunes the layout. Default 100. */
  batchesPerCommit?: number;
}

/** A read, or with `data` a write. */
export interface OramOperation {
  address: number;
  data?: Uint8Array;
}

/** What `create` fixes for good. */
const SHAPE = ['blocks', 'blockBytes', 'batchSize'] as const;
type OramShape = Record<(typeof SHAPE)[number], number>;

const HOUR_MS = 3_600_000;

/**
 * An array of blocks in an untrusted store, which learns how many batches ran and nothing of them.
 *
 * @example
 * const oram = await Oram.create({ store: './blocks', key, blocks: 10_000, blockBytes: 256 });
 * await oram.write(7, new Uint8Array(256).fill(1));
 * await oram.commit();
 * await oram.close();
 */
export class Oram {
  readonly blocks: number;
  readonly blockBytes: number;
  readonly batchSize: number;
  readonly #oram: PersistentOram;
  readonly #options: PersistentOptions;
  #closed = false;

  private constructor(oram: PersistentOram, options: PersistentOptions) {
    const [geometry] = oram.geometries;
    this.blocks = geometry.blocks;
    this.blockBytes = geometry.blockBytes;
    this.batchSize = geometry.batch;
    this.#oram = oram;
    this.#options = { ...options, memory: Math.min(options.memory, geometry.memory) };
  }

  /** Builds an ORAM in bulk, where there is none, and opens it. */
  static async create(options: OramCreateOptions): Promise<Oram> {
    const { blocks, blockBytes, batchSize: batch = 1, batchesPerCommit: batches = 100 } = options;
    const { memory = 64 * MiB, contents = zeros(blocks, blockBytes) } = options;
    if (!(Symbol.iterator in Object(contents) || Symbol.asyncIterator in Object(contents))) {
      throw new InputError('contents must be an iterable of blocks');
    }
    const geometry = planOram({ blocks, blockBytes, batch, memory, batches, persistent: true });
    return Oram.#connect(options, async (settings) => {
      const prefix = `${settings.prefix}build/${randomId()}/`;
      const channel = new Channel(storeOf(settings), 0);
      const scratch = { channel, sealer: new Sealer(generateKey()), prefix };
      try {
        await PersistentOram.create({ ...settings, geometries: [geometry], scratch }, [
          () => contents,
        ]);
      } catch (error) {
        await removeListed(storeOf(forCleanUp(settings)), prefix).catch(() => undefined);
        throw error;
      }
    });
  }

  /**
   * Opens the newest commit. Any of `blocks`, `blockBytes` and `batchSize` that is given must
   * match.
   */
  static async open(options: OramOpenOptions & Partial<OramShape>): Promise<Oram> {
    const oram = await Oram.#connect(options);
    const wrong = SHAPE.find((field) => (options[field] ?? oram[field]) !== oram[field]);
    if (wrong === undefined) return oram;
    await oram.close();
    throw new InputError(
      `this ORAM was created with ${wrong} ${oram[wrong]}, not ${options[wrong]}: ` +
        'open cannot change that, so leave the option out',
    );
  }

  static async #connect(
    options: OramOpenOptions,
    build?: (settings: PersistentOptions) => Promise<void>,
  ): Promise<Oram> {
    const { key, prefix = '', memory = Infinity, leaseMs, waitMs, seen, signal } = options;
    const store = await openStore(options.store, options);
    try {
      const settings = persistentSettings({
        store,
        prefix,
        key,
        memory,
        leaseMs,
        waitMs,
        seen,
        signal,
      });
      settings.key = new Uint8Array(key);
      await build?.(settings);
      return new Oram(await PersistentOram.open(settings), settings);
    } catch (error) {
      await store.close?.();
      const where = store.location ?? 'this store';
      if (error instanceof MissingLogError) throw new InputError(`there is no ORAM in ${where}`);
      if (error instanceof ForeignEntryError) {
        throw new KeyError(`wrong key for the ORAM in ${where}`);
      }
      throw error;
    }
  }

  /** A copy of one block. It takes a whole batch. */
  async read(address: number): Promise<Uint8Array> {
    return (await this.batch([{ address }]))[0];
  }

  /** Replaces one block. It takes a whole batch, and is durable only after `commit`. */
  async write(address: number, data: Uint8Array): Promise<void> {
    checkBlock(this, data);
    await this.batch([{ address, data }]);
  }

  /** Runs the operations in order, `batchSize` at a time, and gives each block as it was left. */
  async batch(operations: readonly OramOperation[]): Promise<Uint8Array[]> {
    if (!Array.isArray(operations)) throw new InputError('a batch is an array of operations');
    const requests = Array.from(operations, (operation: OramOperation) => this.#request(operation));
    const batches = [];
    for (let at = 0; at < requests.length; at += this.batchSize) {
      batches.push(requests.slice(at, at + this.batchSize));
    }
    return (await this.#oram.accessEach(0, batches)) as Uint8Array[];
  }

  /** Makes all accesses since the last commit durable, as one change. Reads need a commit too. */
  commit(): Promise<void> {
    return this.#oram.commit();
  }

  /** Reads and checks every live object, and counts them. */
  async verify(): Promise<{ objects: number; bytes: number }> {
    await this.#atRest('verify');
    return verifyPersistent(this.#options);
  }

  /** Removes what crashes left more than `graceMs` ago (default: an hour), and counts it. */
  async gc({ graceMs = HOUR_MS } = {}): Promise<{ objects: number; bytes: number }> {
    await this.#atRest('gc');
    return sweepPersistent({ ...this.#options, graceMs });
  }

  /** Drops whatever was not committed. */
  async close(): Promise<void> {
    await this.#oram.close();
    if (!this.#closed) await this.#options.store.close?.();
    this.#closed = true;
  }

  /** `close`, for `await using`. It does not commit. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #request(operation: OramOperation): OramRequest {
    checkAddress(this, operation?.address);
    const { address, data } = operation;
    if (data === undefined) return { address };
    checkBlock(this, data);
    const copy = new Uint8Array(data);
    return { address, update: (block) => block.set(copy) };
  }

  async #atRest(action: string): Promise<void> {
    if (!(await this.#oram.rest())) throw new InputError(`commit before you call ${action}`);
  }
}

function* zeros(blocks: number, blockBytes: number): Generator<Uint8Array> {
  const block = new Uint8Array(blockBytes);
  for (let address = 0; address < blocks; address++) yield block;
}
