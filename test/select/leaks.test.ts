/** The checks of equal traces must be able to fail: each leak is planted in a real plan. */
import { afterEach, expect, test, vi } from 'vitest';
import { compareTraces } from '../../server-mock/index.js';
import { Sealer } from '../../src/crypto/sealer.js';
import { LinearOram } from '../../src/oram/linear.js';
import { Peeler } from '../../src/operators/select/peeler.js';
import { RemoteIblt } from '../../src/operators/select/remote-iblt.js';
import { Channel } from '../../src/store/channel.js';
import { expectSameOutline, KiB, people, tracedVault } from '../support/vault.js';

afterEach(() => void vi.restoreAllMocks());

async function verdictOf(plan: 'classic' | 'segmented', plant: () => void) {
  const { vault, run } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(3000));
  plant();
  const traces = [];
  for (const limit of [0, 100]) {
    traces.push((await run(`SELECT * FROM t WHERE id < ${limit}`, { plan, maxRows: 100 })).trace);
  }
  return { ...compareTraces(traces), traces };
}

test.each(['classic', 'segmented'] as const)('%s passes with nothing planted', async (plan) => {
  expect((await verdictOf(plan, () => undefined)).indistinguishable).toBe(true);
});

test('a skipped dummy write is caught', async () => {
  const { passTo } = RemoteIblt.prototype;
  const { indistinguishable, traces } = await verdictOf('classic', () => {
    vi.spyOn(RemoteIblt.prototype, 'passTo').mockImplementation(async function (
      this: RemoteIblt,
      record,
    ) {
      if (this.inserted > 0) await passTo.call(this, record);
    });
  });
  expect(indistinguishable).toBe(false);
  expect(() => expectSameOutline(traces)).toThrow();
});

test('a repeated ciphertext is caught', async () => {
  const { seal } = Sealer.prototype;
  const { write } = LinearOram.prototype;
  const sealed = new Map<string, Uint8Array>();
  const { difference } = await verdictOf('classic', () => {
    // Unchanged contents keep their old ciphertext, as they would with no fresh nonce.
    vi.spyOn(LinearOram.prototype, 'write').mockImplementation(function (
      this: LinearOram,
      block,
      plain,
    ) {
      return write.call(this, block, plain, 0);
    });
    const { open } = Sealer.prototype;
    const unversioned = (place: string) => place.replace(/(iblt\/\d+)@\d+/, '$1@0');
    vi.spyOn(Sealer.prototype, 'open').mockImplementation(function (this: Sealer, place, data) {
      return open.call(this, unversioned(place), data);
    });
    vi.spyOn(Sealer.prototype, 'seal').mockImplementation(function (
      this: Sealer,
      place,
      plain,
      out,
    ) {
      if (!place.includes('/iblt/')) return seal.call(this, place, plain, out);
      const key = place + Buffer.from(plain).toString('latin1');
      if (!sealed.has(key)) sealed.set(key, seal.call(this, place, plain));
      return sealed.get(key)!;
    });
  });
  expect(difference?.kind).toBe('ciphertext');
});

test('peeling only for as long as there is work is caught', async () => {
  const { nextBatch } = Peeler.prototype;
  const { indistinguishable } = await verdictOf('classic', () => {
    vi.spyOn(Peeler.prototype, 'nextBatch').mockImplementation(function (this: Peeler) {
      const batch = nextBatch.call(this);
      if (batch.length === 0) throw new Error('stopped early');
      return batch;
    });
  });
  expect(indistinguishable).toBe(false);
});

test('padding that depends on the data is caught', async () => {
  const { write } = LinearOram.prototype;
  const { difference } = await verdictOf('segmented', () => {
    let used = 0;
    vi.spyOn(LinearOram.prototype, 'write').mockImplementation(function (
      this: LinearOram,
      block,
      plain,
    ) {
      used = plain.findLastIndex((byte) => byte !== 0) + 1;
      return write.call(this, block, plain);
    });
    const send = Channel.prototype.write;
    vi.spyOn(Channel.prototype, 'write').mockImplementation(function (this: Channel, name, data) {
      return send.call(this, name, data.subarray(0, used + 28), true);
    });
  });
  expect(difference?.kind).toBe('request');
});
