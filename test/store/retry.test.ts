import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { IntegrityError, StoreError } from '../../src/errors.js';
import { failure } from '../../src/store/failures.js';
import type { GetHints } from '../../src/store/hints.js';
import { MemoryStore } from '../../src/store/memory.js';
import { withRetry } from '../../src/store/wrappers/retry.js';
import type { Store } from '../../src/store/store.js';
import { MiB } from '../../src/units.js';
import { seeded } from '../support/random.js';
import { bytes, names } from './contract.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const busy = new StoreError('busy', { transient: true });
const storeWith = (methods: Partial<Store>): Store => Object.assign(new MemoryStore(), methods);

/** Answers after `ms`, unless the request is ended first. */
const after = (ms: number, { signal }: GetHints = {}) =>
  new Promise<Uint8Array>((resolve, reject) => {
    const timer = setTimeout(resolve, ms, bytes('late'));
    signal?.addEventListener('abort', () => (clearTimeout(timer), reject(signal.reason)));
  });

/** The outcome, and how long it took by the fake clock. */
async function outcome<T>(promise: Promise<T>) {
  const start = Date.now();
  const settled = promise.then(
    (value) => ({ value, error: undefined, ms: Date.now() - start }),
    (error) => ({ value: undefined, error, ms: Date.now() - start }),
  );
  await vi.runAllTimersAsync();
  return settled;
}

it('survives a fifth of 20,000 requests failing', async () => {
  vi.useRealTimers();
  const random = seeded(1);
  const data = bytes('a');
  const get = async () => (random.below(5) === 0 ? Promise.reject(busy) : data);
  const store = withRetry(storeWith({ get }));
  let answered = 0;
  const worker = async () => {
    for (let i = 0; i < 200; i++) if ((await store.get('a')) === data) answered++;
  };
  await Promise.all(Array.from({ length: 100 }, worker));
  expect(answered).toBe(20_000);
});

it('backs off from a few milliseconds, then gives up', async () => {
  const times: number[] = [];
  const get = () => (times.push(Date.now()), Promise.reject(busy));
  const { error } = await outcome(withRetry(storeWith({ get })).get('a'));
  expect(error).toMatchObject({ message: 'busy; gave up after 16 tries', transient: true });
  expect(times).toHaveLength(16);
  expect(times[1] - times[0]).toBeLessThanOrEqual(2);
  expect(times[15] - times[14]).toBeGreaterThanOrEqual(2500);
});

it('reports a refused connection within seconds', async () => {
  const get = () => Promise.reject(failure('read', { code: 'ECONNREFUSED' }));
  const { error, ms } = await outcome(withRetry(storeWith({ get })).get('a'));
  expect(error.message).toMatch(/connection was refused/);
  expect(ms).toBeLessThan(4000);
});

it.each([
  [new StoreError('no'), 'STORE_UNAVAILABLE'],
  [new IntegrityError('no'), 'TAMPERED'],
  [new Error('no'), 'STORE_UNAVAILABLE'],
])('does not retry %s', async (error, code) => {
  const get = vi.fn().mockRejectedValue(error);
  await expect(withRetry(storeWith({ get })).get('a')).rejects.toMatchObject({ code });
  expect(get).toHaveBeenCalledOnce();
});

it('issues the first try before it returns', () => {
  const get = vi.fn().mockResolvedValue(undefined);
  void withRetry(storeWith({ get })).get('a');
  expect(get).toHaveBeenCalledOnce();
});

it('ends a stall, even in a store that ignores the signal', async () => {
  const { error, ms } = await outcome(
    withRetry(storeWith({ get: () => new Promise(() => undefined) })).get('a'),
  );
  expect(error.message).toMatch(/timed out.*3 tries/);
  expect(ms).toBeLessThan(80_000);
});

it('allows more time for a larger body, whether it was asked for or announced', async () => {
  const get = vi.fn((name: string, hints?: GetHints) => {
    if (name === 'announced') hints?.onSize?.(8 * MiB);
    return after(5000, hints);
  });
  const store = withRetry(storeWith({ get }), { timeoutMs: 1000 });
  await outcome(store.get('range', { range: { offset: 0, length: 8 * MiB } }));
  await outcome(store.get('announced'));
  expect(get).toHaveBeenCalledTimes(2);
  expect((await outcome(store.get('small'))).value).toEqual(bytes('late'));
  expect(get).toHaveBeenCalledTimes(2 + 4);
});

it("does not count the client's own work against a deadline", async () => {
  vi.useRealTimers();
  const get = vi.fn(
    (_: string, { signal }: GetHints = {}) =>
      new Promise<undefined>((resolve, reject) => {
        setTimeout(() => setImmediate(() => (signal?.aborted ? reject() : resolve(undefined))), 15);
      }),
  );
  const read = withRetry(storeWith({ get }), { timeoutMs: 40 }).get('a');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
  await read;
  expect(get).toHaveBeenCalledOnce();
});

it('is cancelled in a request, in a back-off and ever after', async () => {
  const controller = new AbortController();
  const get = (name: string, hints?: GetHints) =>
    name === 'slow' ? after(9000, hints) : Promise.reject(busy);
  const store = withRetry(storeWith({ get }), { signal: controller.signal, baseDelayMs: 4000 });
  const reason = new Error('stop');
  setTimeout(() => controller.abort(reason), 100);
  const both = await outcome(Promise.allSettled([store.get('slow'), store.get('failing')]));
  expect(both).toMatchObject({ value: [{ reason }, { reason }], ms: 100 });
  await expect(store.put('a', bytes('a'))).rejects.toBe(reason);
});

it('resumes a listing without repeats, in a store that starts over', async () => {
  const all = ['a', 'b', 'c', 'd', 'e', 'f'];
  let reach = 0;
  async function* list() {
    reach++;
    for (const name of all.slice(0, reach)) yield { name, size: 0, modified: 0 };
    if (reach < all.length) throw busy;
  }
  const store = withRetry(storeWith({ list }), { attempts: 2 });
  expect((await outcome(names(store))).value).toEqual(all);
});

it('refuses settings that make no sense', () => {
  expect(() => withRetry(new MemoryStore(), { attempts: 0 })).toThrow(/attempts/);
});
