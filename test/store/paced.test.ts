import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { withPacing } from '../../src/store/pacing/paced.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { bytes, names } from './contract.js';

// A busy machine may miss any tick, so these tests assert only what must hold however slow it is.

it('sends in order of issue, one a tick, and accounts for every tick', async () => {
  const start = performance.now();
  const recorded = recordTrace(new MemoryStore());
  const store = withPacing(recorded, 4);
  const first = [store.put('a', bytes('1')), store.get('a'), names(store), store.delete(['a'])];
  expect(await Promise.all(first)).toEqual([true, bytes('1'), ['a'], undefined]);
  await sleep(30);
  await store.get('b');
  expect(recorded.trace.map(({ method }) => method).join()).toBe('PUT,GET,LIST,DELETE,GET');
  recorded.trace.forEach(({ time }, tick) => expect(time).toBeGreaterThanOrEqual(4 * tick));
  expect(store.missedTicks).toBeGreaterThanOrEqual(6);
  expect(4 * (4 + store.missedTicks)).toBeLessThanOrEqual(performance.now() - start);
});

it('counts the ticks that pass while the thread is blocked, but not those after the end', async () => {
  const store = withPacing(new MemoryStore(), 5);
  await sleep(15);
  await store.get('a');
  await sleep(15);
  expect(store.missedTicks).toBe(0);

  const blocked = withPacing(new MemoryStore(), 5);
  const both = [blocked.get('a'), blocked.get('b')];
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
  await Promise.all(both);
  expect(blocked.missedTicks).toBeGreaterThanOrEqual(5);
});

it('never sends a request that was cancelled in the queue', async () => {
  const recorded = recordTrace(new MemoryStore());
  const store = withPacing(recorded, 5);
  const controller = new AbortController();
  const calls = [store.get('a'), store.get('b', { signal: controller.signal }), store.get('c')];
  controller.abort();
  const results = await Promise.allSettled(calls);
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  expect(recorded.trace.map(({ name }) => name)).toEqual(['a', 'c']);
});

it.each([0, -1, NaN, Infinity])('refuses a pace of %d', (interval) => {
  expect(() => withPacing(new MemoryStore(), interval)).toThrow(/pace/);
});
