import { readFile } from 'node:fs/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countRoundTrips } from '../../server-mock/checks/round-trips.js';
import { Channel } from '../../src/store/channel.js';
import { MemoryStore } from '../../src/store/memory.js';
import { Rehearsal } from '../../src/store/rehearsal.js';

test('requests that are under way together are one round trip', async () => {
  const store = countRoundTrips(new MemoryStore());
  await Promise.all([store.put('a', Uint8Array.of(1)), store.put('b', Uint8Array.of(2))]);
  expect(await store.get('a')).toEqual(Uint8Array.of(1));
  await store.delete(['a']);
  expect(store.roundTrips).toBe(3);
});

test('a client that reads a local file is not idle', async () => {
  const store = countRoundTrips(new MemoryStore());
  const first = store.get('a');
  await readFile('package.json');
  await Promise.all([first, store.get('b')]);
  expect(store.roundTrips).toBe(1);
});

test('a failure is an answer, and a listing takes a round trip for each page', async () => {
  const inner = new MemoryStore();
  for (let i = 0; i < 2001; i++) await inner.put(`n${i}`, new Uint8Array(0));
  const store = countRoundTrips(inner);
  await expect(store.get('a', { signal: AbortSignal.abort() })).rejects.toThrow();
  const names = [];
  for await (const { name } of store.list('n')) names.push(name);
  expect([names.length, store.roundTrips]).toEqual([2001, 4]);
});

test('a rehearsal counts what the channel does', async () => {
  const count = fc.integer({ min: 0, max: 400 });
  await fc.assert(
    fc.asyncProperty(count, count, count, fc.nat(5), async (reads, ahead, window, writesEach) => {
      const inner = new MemoryStore();
      await inner.put('in', new Uint8Array(1));
      const store = countRoundTrips(inner);
      const [channel, rehearsal] = [new Channel(store, window), new Rehearsal(window)];
      const requests = Array.from({ length: reads }, (_, i) => ({ name: 'in', length: 1, i }));
      for await (const [{ i }] of channel.readAhead(requests, ahead)) {
        for (let w = 0; w < writesEach; w++) {
          await channel.write(`out${i}.${w}`, new Uint8Array(i % 7), true);
        }
      }
      await channel.remove(['in']);
      for (const i of rehearsal.readAhead(reads, ahead)) {
        for (let w = 0; w < writesEach; w++) rehearsal.write(i % 7);
      }
      rehearsal.remove(1);
      expect(rehearsal.roundTrips).toBe(store.roundTrips);
    }),
    { seed: 1, numRuns: 60 },
  );
});
