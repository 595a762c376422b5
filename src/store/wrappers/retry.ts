import { randomInt } from 'node:crypto';
import { InputError, StoreError } from '../../errors.js';
import { MiB } from '../../units.js';
import { DeadlineError, Deadlines, onAbort, type Attempt } from './deadlines.js';
import { failure, isUnreachable } from '../failures.js';
import type { GetHints, ListHints } from '../hints.js';
import type { GetOptions, ObjectInfo, PutOptions, RequestOptions, Store } from '../store.js';

export interface RetryOptions {
  /** The most tries at one request. Default 16. */
  attempts?: number;
  /** The deadline of a small request; each MiB of body adds as much again. Default 10,000. */
  timeoutMs?: number;
  /** The longest wait before the first retry. It doubles each time, up to 5 s. Default 2. */
  baseDelayMs?: number;
  /** Ends every request of the store, now and later. */
  signal?: AbortSignal;
}

const LONGEST_DELAY_MS = 5000;
/** After this long, a request is not tried again, unless its deadlines alone are longer. */
const PATIENCE_MS = 60_000;
const UNREACHABLE_PATIENCE_MS = 1500;
/** A missed deadline doubles the next, up to this factor, in case the link is merely slow. */
const MOST_STRETCH = 8;
/** A server takes about as long to delete an object as to receive this many bytes. */
const DELETE_BYTES = 4096;

type Work<T> = (attempt: Attempt, allowFor: (bytes: number) => void) => Promise<T>;

/**
 * The one retry layer. The first try is issued before the call returns, so the order of issue is
 * kept. An error stays `transient` when the tries run out, so do not stack two of these.
 */
export function withRetry(store: Store, options: RetryOptions = {}): Store {
  return new RetryingStore(store, options);
}

class RetryingStore implements Store {
  readonly #store: Store;
  readonly #attempts: number;
  readonly #timeoutMs: number;
  readonly #baseDelayMs: number;
  readonly #signal: AbortSignal | undefined;
  readonly #deadlines: Deadlines;

  constructor(store: Store, options: RetryOptions) {
    const { attempts = 16, timeoutMs = 10_000, baseDelayMs = 2 } = options;
    if (!(attempts >= 1 && timeoutMs > 0 && baseDelayMs >= 0)) {
      throw new InputError('retries need attempts >= 1, timeoutMs > 0 and baseDelayMs >= 0');
    }
    this.#store = store;
    this.#attempts = attempts;
    this.#timeoutMs = timeoutMs;
    this.#baseDelayMs = baseDelayMs;
    this.#signal = options.signal;
    this.#deadlines = new Deadlines(timeoutMs, store.location ?? 'the store');
  }

  get location(): string | undefined {
    return this.#store.location;
  }

  get(name: string, options: GetOptions = {}): Promise<Uint8Array | undefined> {
    return this.#retry(options, options.range?.length ?? 0, ({ controller }, onSize) => {
      const hints: GetHints = { ...options, signal: controller.signal, onSize };
      return this.#store.get(name, hints);
    });
  }

  put(name: string, data: Uint8Array, options: PutOptions = {}): Promise<boolean> {
    return this.#retry(options, data.length, ({ controller }) =>
      this.#store.put(name, data, { ...options, signal: controller.signal }),
    );
  }

  delete(names: readonly string[], options: RequestOptions = {}): Promise<void> {
    return this.#retry(options, names.length * DELETE_BYTES, ({ controller }) =>
      this.#store.delete(names, { signal: controller.signal }),
    );
  }

  /** Each step has its own deadline and tries, so the time that the consumer takes is free. */
  async *list(prefix: string, options: ListHints = {}): AsyncIterable<ObjectInfo> {
    let { after } = options;
    let open: { items: AsyncIterator<ObjectInfo>; controller: AbortController } | undefined;
    const step: Work<ObjectInfo | undefined> = async ({ controller }) => {
      const hints: ListHints = { signal: controller.signal, after };
      const items = open?.items ?? this.#store.list(prefix, hints)[Symbol.asyncIterator]();
      // A listing that has just been started again may repeat what the consumer has had.
      const seen = open === undefined ? after : undefined;
      open = undefined;
      let next = await items.next();
      while (!next.done && seen !== undefined && next.value.name <= seen) next = await items.next();
      controller.signal.throwIfAborted();
      if (next.done) return undefined;
      open = { items, controller };
      return next.value;
    };
    try {
      for (;;) {
        const item = await this.#retry(options, 0, step, open?.controller);
        if (item === undefined) return;
        after = item.name;
        yield item;
      }
    } finally {
      await open?.items.return?.();
    }
  }

  async disconnect(): Promise<void> {
    await this.#store.disconnect?.();
  }

  async close(): Promise<void> {
    await this.#store.close?.();
  }

  async #retry<T>(
    { signal }: RequestOptions,
    bytes: number,
    work: Work<T>,
    controller = new AbortController(),
  ): Promise<T> {
    const signals = [this.#signal, signal].filter((each) => each !== undefined);
    const started = performance.now();
    let stretch = 1;
    const allowance = (size: number): number => this.#timeoutMs * (1 + size / MiB);
    for (let tries = 1; ; tries++) {
      for (const each of signals) each.throwIfAborted();
      const attempt = { controller, allowedMs: stretch * allowance(bytes) };
      const allowFor = (size: number): void => void (attempt.allowedMs = stretch * allowance(size));
      try {
        return await this.#deadlines.run(attempt, signals, () => work(attempt, allowFor));
      } catch (thrown) {
        for (const each of signals) each.throwIfAborted();
        const error = failure(`${this.location ?? 'the store'} failed`, thrown);
        if (!(error instanceof StoreError && error.transient)) throw error;
        const patience = isUnreachable(error)
          ? UNREACHABLE_PATIENCE_MS
          : Math.max(PATIENCE_MS, (4 * attempt.allowedMs) / stretch);
        if (tries >= this.#attempts || performance.now() - started > patience) {
          const note = tries > 1 ? `; gave up after ${tries} tries` : '';
          throw new StoreError(error.message + note, { cause: error, transient: true });
        }
        if (error instanceof DeadlineError) stretch = Math.min(MOST_STRETCH, 2 * stretch);
      }
      const longest = Math.min(LONGEST_DELAY_MS, this.#baseDelayMs * 2 ** (tries - 1));
      await pause((longest * randomInt(50, 101)) / 100, signals);
      controller = new AbortController();
    }
  }
}

/** Waits, but no longer than until one of `signals` aborts. */
function pause(ms: number, signals: readonly AbortSignal[]): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      for (const stop of forget) stop();
      resolve();
    };
    const timer = setTimeout(wake, ms);
    const forget = signals.map((signal) => onAbort(signal, wake));
  });
}
