import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ConflictError } from '../../src/errors.js';
import { sweepPersistent, verifyPersistent } from '../../src/oram/persistent/persistent-oram.js';
import type { MemoryStore } from '../../src/store/memory.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import type { Store } from '../../src/store/store.js';
import { seeded } from '../support/random.js';
import {
  copyOf,
  create,
  created,
  intercepted,
  marking,
  marksIn,
  nodesRead,
  open,
  recursive,
  session,
  shaped,
  settingsFor,
} from './support.js';

const small = shaped([{ blocks: 16, blockBytes: 8, cached: 1, tiers: [2, 1] }], { batch: 4 });
const patient = { leaseMs: 60_000 };
const adding = (address: number) => ({ address, update: (block: Uint8Array) => void block[7]++ });

function jittered(store: Store, seed: number) {
  const { below } = seeded(seed);
  return intercepted(store, async (_, send) => {
    for (let turns = below(4); turns > 0; turns--) await setImmediate();
    return send();
  });
}

async function expectTidy(store: MemoryStore) {
  await sweepPersistent({ ...settingsFor(store), graceMs: 0 });
  expect((await verifyPersistent(settingsFor(store))).objects).toBe(store.objects.size);
}

describe('racing clients', () => {
  test('hold the lease one at a time, and lose no update', async () => {
    const store = await created(small);
    await Promise.all(
      [1, 2, 3].map(async (seed) => {
        for (let i = 0; i < 6; i++)
          await session(jittered(store, seed + 9 * i), [adding(0), adding(9)], patient);
      }),
    );
    expect(await marksIn(store)).toEqual(new Array(16).fill(0).with(0, 18).with(9, 18));
    await expectTidy(store);
  });

  test('that honour no lease still count exactly the commits that they acknowledge', async () => {
    const store = await created(small);
    let acknowledged = 0;
    let conflicts = 0;
    await Promise.all(
      [1, 2].map(async (seed) => {
        const { below } = seeded(seed);
        for (let i = 0; i < 25 || (i < 120 && Math.min(acknowledged, conflicts) === 0); i++) {
          for (let turns = below(600); turns > 0; turns--) await setImmediate();
          try {
            await session(jittered(store, seed + 9 * i), [adding(0), adding(9)], { waitMs: 0 });
            acknowledged++;
          } catch (error) {
            expect(error).toBeInstanceOf(ConflictError);
            conflicts++;
          }
        }
      }),
    );
    expect(Math.min(acknowledged, conflicts)).toBeGreaterThan(0);
    expect(await marksIn(store)).toEqual(
      new Array(16).fill(0).with(0, acknowledged).with(9, acknowledged),
    );
    await expectTidy(store);
  });

  test.each([false, true])(
    'cutting in at every request lose nothing (with a sweep: %s)',
    async (sweep) => {
      const start = await created(small);
      const outcomes = new Set<boolean>();
      for (let at = 0, count = 1; at < count; at++) {
        const store = copyOf(start);
        count = 0;
        let interruption: Promise<unknown> | undefined;
        const interrupt = async () => {
          for (let i = 0; i < 2; i++) await session(store, [adding(1)]);
          if (sweep) await sweepPersistent({ ...settingsFor(store), graceMs: 0 });
        };
        const slow = intercepted(store, async (_, send) => {
          if (count++ === at) interruption = interrupt();
          await interruption;
          return send();
        });
        const outcome = await session(slow, [adding(1), adding(2)]).catch((error) => error);
        const committed = !(outcome instanceof Error);
        if (!committed) expect(outcome).toBeInstanceOf(ConflictError);
        outcomes.add(committed);
        expect((await marksIn(store)).slice(1, 3)).toEqual(committed ? [3, 1] : [2, 0]);
        await expectTidy(store);
        // A client that was stopped sends fewer requests, so go on until one finishes.
        if (!committed) count = Infinity;
      }
      expect(outcomes.size).toBe(2);
    },
  );
});

describe('a claim', () => {
  test('that is alive makes another client give up, before it reads any path', async () => {
    const inner = await created(recursive());
    const holder = await open(inner);
    await holder.access(0, [marking(1, 1)]);
    const store = recordTrace(inner);
    const waiter = await open(store, { ...patient, waitMs: 20 });
    await expect(waiter.access(0, [{ address: 1 }])).rejects.toThrow(ConflictError);
    expect(
      store.trace.filter(({ name, method }) => !name.includes('log') || method === 'PUT'),
    ).toEqual([]);
    await holder.commit();
    expect((await waiter.access(0, [{ address: 1 }]))[0]!.at(-1)).toBe(1);
  });

  test('runs out after the lease, and its holder can then read no new path', async () => {
    const inner = await created(recursive());
    const store = recordTrace(inner);
    const sleeper = await open(store);
    await sleeper.access(0, [marking(1, 1)]);
    await session(inner, [marking(2, 2)], { leaseMs: 30 });
    await session(inner, [marking(3, 3)]);
    store.trace.splice(0);
    await expect(sleeper.access(0, [{ address: 7 }])).rejects.toThrow(ConflictError);
    await expect(sleeper.commit()).rejects.toThrow(ConflictError);
    expect(nodesRead(store.trace, 1, 0)).toEqual([]);
    expect((await marksIn(inner)).slice(1, 4)).toEqual([0, 2, 3]);
  });

  test('that is plainly old is not waited for', async () => {
    const store = await created(recursive());
    await (await open(store)).access(0, [marking(1, 1)]);
    for (const object of store.objects.values()) object.modified -= 3_600_000;
    const [block] = await session(store, [{ address: 1 }], { ...patient, waitMs: 0 });
    expect(block!.at(-1)).toBe(0);
  });

  test('on a number that clean-up has freed is noticed, removed and made again', async () => {
    const store = await created(recursive());
    const objects = store.objects.size;
    const slow = await open(store, { waitMs: 0 });
    await session(store, [marking(1, 1)]);
    expect((await slow.access(0, [{ address: 1 }]))[0]!.at(-1)).toBe(1);
    await slow.commit();
    expect(store.objects.size).toBe(objects);
  });
});

test('writes that are sent twice, at once and again much later, do no harm', async () => {
  const store = await created(small);
  const late: (() => Promise<unknown>)[] = [];
  const stuttering = intercepted(store, async ({ method }, send) => {
    if (method === 'PUT' || method === 'DELETE') {
      late.push(send);
      await send();
    }
    return send();
  });
  for (let i = 0; i < 3; i++) await session(stuttering, [adding(1), adding(2)]);
  for (const send of late.reverse()) await send();
  expect((await marksIn(store)).slice(1, 3)).toEqual([3, 3]);
  await expectTidy(store);
});

test('of two clients that create at once, one wins', async () => {
  const store = await created(small);
  store.objects.clear();
  const results = await Promise.allSettled(
    [1, 2].map((seed) => create(jittered(store, seed), [small])),
  );
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  await expectTidy(store);
  expect(await marksIn(store)).toHaveLength(16);
});
