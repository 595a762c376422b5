import { availableParallelism } from 'node:os';
import { describe, expect, test, vi } from 'vitest';
import { generateKey, Sealer } from '../../src/crypto/sealer.js';
import { IntegrityError } from '../../src/errors.js';
import { releasable } from '../../src/store/buffers.js';
import { seeded } from '../support/random.js';

const sealer = new Sealer(generateKey());
const places = ['a#0', 'b#1', 'c#2'];
const blocks = places.map((_, i) => seeded(i).bytes(16_384));
const sealedRun = () =>
  new Uint8Array(Buffer.concat(blocks.map((block, i) => sealer.seal(places[i], block))));

/** The thread declines until it has started. */
const openAhead = (run: Uint8Array, named = places) =>
  vi.waitUntil(() => sealer.openAhead(named, releasable(run)), { timeout: 60_000 });

describe.runIf(availableParallelism() > 1)('opening on a second thread', () => {
  test('gives each run its own blocks, in whatever order they are asked for', async () => {
    const first = await openAhead(sealedRun());
    const lone = await openAhead(sealer.seal('d', new Uint8Array(40_000).fill(7)), ['d']);
    expect([...lone].map((block) => new Set(block))).toEqual([new Set([7])]);
    expect(Buffer.concat([...first]).equals(Buffer.concat(blocks))).toBe(true);
  });

  test('gives the blocks before an altered or moved one, and then names it', async () => {
    const altered = sealedRun();
    altered[20_000] ^= 1;
    const runs = [await openAhead(altered), await openAhead(sealedRun(), ['a#0', 'b#2', 'c#2'])];
    for (const run of runs) {
      const opened = run[Symbol.iterator]();
      expect(Buffer.from(opened.next().value).equals(blocks[0])).toBe(true);
      expect(() => opened.next()).toThrow(
        new IntegrityError('b fails its check: it was altered, moved or replayed'),
      );
    }
  });

  test('outlasts a wait that ran out while the process was suspended', async () => {
    const wait = vi.spyOn(Atomics, 'wait').mockReturnValueOnce('timed-out');
    // The thread may finish before it is waited for, so try until it has not.
    while (wait.mock.calls.length === 0) {
      await openAhead(sealedRun());
      const opened = [...sealer.openAhead(places, releasable(sealedRun()))!];
      expect(Buffer.concat(opened).equals(Buffer.concat(blocks))).toBe(true);
    }
    wait.mockRestore();
  });

  test("leaves alone a buffer that is a store's own", async () => {
    await openAhead(sealedRun());
    const kept = sealedRun();
    expect(sealer.openAhead(places, kept)).toBeUndefined();
    expect(kept.length).toBeGreaterThan(0);
  });
});
