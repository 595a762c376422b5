/** An ORAM that outlives its clients: see docs/oram-design.md and docs/format-oram.md. */
import { generateKey } from '../../crypto/sealer.js';
import { ConflictError, InputError } from '../../errors.js';
import type { Blocks } from '../building/blocks.js';
import { encodeIntent, geometriesIn, type Intent } from './bodies.js';
import { createPersistent, type PersistentCreateOptions } from './create.js';
import type { Body } from './entry.js';
import { Log } from './log.js';
import type { OramSession } from './session.js';
import { persistentSettings, type PersistentOptions, type PersistentSettings } from './settings.js';
import { readView, LeaseRequest, type View } from './lease.js';
import { widened, type OramGeometry } from '../layout.js';
import { checkBatch, type AccessBatch } from '../access/array.js';

export { widestBatch } from '../planning/footprint.js';
export {
  persistentBuildRoundTrips,
  persistentBuildTraffic,
  persistentSessionRoundTrips,
  persistentSessionTraffic,
} from './cost.js';
export type { PersistentOptions } from './settings.js';
export { sweepPersistent, verifyPersistent } from './upkeep.js';

/** A list of arrays under one prefix, one key and one log. Calls run one after another. */
export class PersistentOram {
  readonly geometries: readonly OramGeometry[];
  /** What `open` read, until the first access uses it. */
  #view: View | undefined;
  #session: OramSession | undefined;
  /** Why no more calls can be served. */
  #ended: { reason: unknown } | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly settings: PersistentSettings,
    private readonly log: Log,
    view: View,
  ) {
    this.geometries = geometriesIn(view.state);
    this.#view = view;
  }

  /** `contents` gives the blocks of each array, in order of address. They are built in order. */
  static create(
    options: PersistentCreateOptions,
    contents: readonly (() => Blocks)[],
  ): Promise<void> {
    return createPersistent(options, contents);
  }

  /** Reads the newest state. The lease is not taken until the first access. */
  static async open(options: PersistentOptions): Promise<PersistentOram> {
    const settings = persistentSettings(options);
    const log = new Log(settings, settings.memory);
    return new PersistentOram(settings, log, await readView(settings, log));
  }

  /**
   * One batch on one array. It looks like `width` accesses whatever `requests` holds, so `width`
   * must be public. It is the geometry's batch unless given, and at most `widestBatch`.
   */
  access(array: number, requests: AccessBatch, width?: number): Promise<(Uint8Array | null)[]> {
    return this.accessEach(array, [requests], width);
  }

  /** Several batches, with no other call between them. The answers come as one list. */
  accessEach(
    array: number,
    batches: readonly AccessBatch[],
    width?: number,
  ): Promise<(Uint8Array | null)[]> {
    return this.#inOrder(async () => {
      const geometry = this.geometries[array] as OramGeometry | undefined;
      if (geometry === undefined) throw new InputError(`this ORAM has no array ${array}`);
      width ??= geometry.batch;
      for (const requests of batches) checkBatch(widened(geometry, width), requests);
      const answers = [];
      for (const requests of batches) {
        answers.push(...(await this.#batch({ array, requests, width })));
      }
      return answers;
    });
  }

  /**
   * Makes every access since the last commit durable, and gives up the lease. After a `StoreError`,
   * either all of them are durable or none is.
   */
  commit(): Promise<void> {
    return this.#inOrder(async () => {
      if (this.#session === undefined) return;
      await this.#step(this.#session, (session) => session.commit());
      this.#session = undefined;
    });
  }

  /** Whether everything is committed. If so, the state leaves memory until the next access. */
  rest(): Promise<boolean> {
    return this.#inOrder(() => {
      this.#view = undefined;
      return Promise.resolve(this.#session === undefined);
    });
  }

  /** Drops whatever was not committed. The store stays open. */
  async close(): Promise<void> {
    await this.#inOrder(async () => {
      this.#ended = { reason: new InputError('this ORAM is closed') };
      await this.#session?.release();
      this.#session = this.#view = undefined;
    }).catch(() => undefined);
  }

  async #batch(batch: Omit<Intent, 'seed'>): Promise<(Uint8Array | null)[]> {
    let intent: Intent;
    // An intent that fails to claim may still be replayed, so each try has its own seed.
    const newIntent = (): Body => {
      intent = { ...batch, seed: generateKey() };
      return encodeIntent(intent);
    };
    const first = this.#session === undefined;
    this.#session ??= await new LeaseRequest(this.settings, this.log, () => this.#nextView()).take(
      newIntent,
    );
    return this.#step(this.#session, async (session) => {
      if (!first) await session.append('intent', newIntent());
      return session.run(intent);
    });
  }

  async #nextView(): Promise<View> {
    const view = this.#view ?? (await readView(this.settings, this.log));
    this.#view = undefined;
    if (JSON.stringify(geometriesIn(view.state)) === JSON.stringify(this.geometries)) return view;
    throw new ConflictError('this ORAM has been replaced by another: open it again');
  }

  /**
   * A failure loses the uncommitted accesses, so later calls fail too rather than go on without.
   */
  async #step<T>(session: OramSession, step: (session: OramSession) => Promise<T>): Promise<T> {
    try {
      return await session.guard(() => step(session));
    } catch (reason) {
      this.#ended = { reason };
      this.#session = undefined;
      throw reason;
    }
  }

  #inOrder<T>(call: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => {
      if (this.#ended !== undefined) throw this.#ended.reason;
      return call();
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }
}
