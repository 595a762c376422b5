import { describe, expect, test } from 'vitest';
import { countRoundTrips } from '../../server-mock/index.js';
import { ConflictError, InputError, IntegrityError } from '../../src/errors.js';
import { oramStoredBytes } from '../../src/oram/planning/cost.js';
import { batchMemory, oramMemory } from '../../src/oram/planning/footprint.js';
import { planOram } from '../../src/oram/planning/planner.js';
import {
  persistentBuildRoundTrips,
  persistentBuildTraffic,
  persistentSessionRoundTrips,
  persistentSessionTraffic,
  sweepPersistent,
  verifyPersistent,
  widestBatch,
} from '../../src/oram/persistent/persistent-oram.js';
import { MemoryStore } from '../../src/store/memory.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { requestCount } from '../../src/store/traffic.js';
import { KiB, MiB } from '../../src/units.js';
import { seeded } from '../support/random.js';
import {
  blockOf,
  copyOf,
  create,
  created,
  flat,
  intercepted,
  linear,
  marking,
  marksIn,
  nodesRead,
  open,
  outline,
  recursive,
  session,
  shaped,
  settingsFor,
  trafficOf,
} from './support.js';

const plan = (blocks: number, blockBytes: number, batch: number, memory: number, batches = 1) =>
  planOram({ blocks, blockBytes, batch, memory, batches, persistent: true });

describe('the persistent ORAM', () => {
  test('is a list of arrays across sessions, at exactly the planned cost, and leaves no litter', async () => {
    const geometries = [recursive({ batch: 3 }), plan(1500, 40, 2, 64 * KiB)];
    const inner = new MemoryStore();
    const store = recordTrace(inner);
    await create(store, geometries);
    expect(store.trace.some(({ name }) => name.startsWith('s/route'))).toBe(true);
    expect(trafficOf(store.trace.splice(0))).toEqual(persistentBuildTraffic(geometries));
    const objects = inner.objects.size;

    const random = seeded(1);
    const marks = geometries.map(() => new Map<number, number>());
    let oram = await open(store);
    // The long session replaces more nodes than the client lists in memory.
    for (const [round, length] of [1, 5, 80, 2, 7].entries()) {
      const batches = [0, 0];
      for (let i = 0; i < length; i++) {
        const array = random.below(2);
        const { blocks, blockBytes } = geometries[array];
        const [written, read] = [random.below(12), random.pick([random.below(12), blocks - 1])];
        marks[array].set(written, random.below(256));
        const requests = [marking(written, marks[array].get(written)!), { address: read }];
        expect(await oram.access(array, requests)).toEqual(
          [written, read].map((address) => blockOf(address, blockBytes, marks[array].get(address))),
        );
        batches[array]++;
      }
      await oram.commit();
      expect(trafficOf(store.trace.splice(0))).toEqual(
        persistentSessionTraffic(geometries, batches),
      );
      expect(inner.objects.size).toBe(objects);
      if (round % 2 === 0) oram = await open(store);
    }
    await oram.commit();
    expect(trafficOf(store.trace)).toEqual(persistentSessionTraffic(geometries, [0, 0]));
    const bytes = [...inner.objects.values()].reduce((total, { data }) => total + data.length, 0);
    expect(await verifyPersistent(settingsFor(store))).toEqual({ objects, bytes });
  });

  test('shows the same for reads, writes, repeats and dummies, and never reuses a name', async () => {
    const start = await created(recursive({ batch: 2 }));
    const outlines = new Set<string>();
    for (const batch of [[], [{ address: 1 }, { address: 60 }], [marking(7, 1), marking(7, 2)]]) {
      const store = recordTrace(copyOf(start));
      const oram = await open(store);
      await oram.accessEach(0, [batch, batch, batch]);
      await oram.commit();
      outlines.add(outline(store.trace).join('\n'));
      const names = store.trace.filter(({ method }) => method === 'PUT').map(({ name }) => name);
      expect(new Set([...names, ...start.objects.keys()]).size).toBe(
        names.length + start.objects.size,
      );
    }
    expect(outlines.size).toBe(1);
  });

  test('rolls back on close, and refuses a bad request without harm', async () => {
    const store = await created(recursive());
    const oram = await open(store);
    await oram.access(0, [marking(1, 1)]);
    await expect(oram.access(0, [{ address: 64 }])).rejects.toThrow(InputError);
    await expect(oram.access(1, [])).rejects.toThrow(InputError);
    await oram.commit();
    await oram.access(0, [marking(1, 2)]);
    await oram.close();
    await expect(oram.commit()).rejects.toThrow('closed');
    // The claim was released, so there is no lease to wait for.
    const [block] = await session(store, [{ address: 1 }], { leaseMs: 60_000, waitMs: 0 });
    expect(block).toEqual(blockOf(1, 8, 1));
  });

  test('names the budget that it needs', async () => {
    const store = await created(plan(2000, 100, 1, MiB, 1000));
    for (const memory of [KiB, 16 * KiB]) {
      await expect(open(store, { memory })).rejects.toThrow(/needs at least/);
    }
  });

  test('meets its targets for a lookup and for a long session', () => {
    const index = [plan(3500, 512, 1, 32 * MiB), plan(115_000, KiB, 2, 32 * MiB)];
    const lookup = persistentSessionTraffic(index, [1, 1]);
    expect(requestCount(lookup)).toBeLessThanOrEqual(36);
    expect(lookup.bytesDown + lookup.bytesUp).toBeLessThanOrEqual(1.9e6);

    const needs = { blocks: 115_000, blockBytes: KiB, batch: 3, memory: 32 * MiB, batches: 1 };
    const capped = planOram({ ...needs, persistent: true, mostRounds: 3 });
    expect(requestCount(persistentSessionTraffic([index[0], capped], [1, 1]))).toBeLessThanOrEqual(
      36,
    );
    expect(persistentSessionRoundTrips([capped], [[30]])).toBeLessThanOrEqual(10);

    const array = plan(2 ** 14, 4 * KiB, 1, 16 * MiB, 1000);
    const long = persistentSessionTraffic([array], [1000]);
    expect(requestCount(long)).toBeLessThanOrEqual(3.1 * 1000);
    expect(long.bytesDown + long.bytesUp).toBeLessThanOrEqual(130e3 * 1000);
    expect(oramStoredBytes({ ...array, memory: 256 * MiB })).toBeLessThanOrEqual(1.6 * 64 * MiB);
  });
});

describe('a batch wider than the geometry', () => {
  // Few enough blocks for a pool of 12 + 20 + 1, so that a wide batch must evict as it goes.
  const deep = shaped([{ blocks: 600, blockBytes: 8, cached: 2, tiers: [2, 3, 3] }], { stash: 20 });

  test.each([
    ['a deep tree', [deep], [[300, 7]]],
    ['two arrays', [recursive(), flat()], [[40], [1, 2]]],
    ['one batch', [recursive()], [[9]]],
    ['a linear array', [linear(), recursive()], [[20], [2]]],
  ])('keeps every block, at exactly the planned cost: %s', async (_, geometries, widths) => {
    const inner = new MemoryStore();
    const counter = countRoundTrips(inner);
    const store = recordTrace(counter);
    await create(store, geometries);
    expect(counter.roundTrips).toBe(persistentBuildRoundTrips(geometries));
    const marks = new Array(geometries[0].blocks).fill(0);
    const { below } = seeded(2);
    // With no memory to spare, a step's writes end before the next step reads.
    for (const memory of [MiB, oramMemory(geometries)]) {
      store.trace.splice(0);
      counter.roundTrips = 0;
      const oram = await open(store, { memory });
      for (const [array, own] of widths.entries()) {
        for (const width of own) {
          const addresses = Array.from({ length: width - 1 }, () =>
            below(geometries[array].blocks),
          );
          await oram.access(
            array,
            addresses.map((address) => marking(address, width % 256)),
            width,
          );
          if (array === 0) for (const address of addresses) marks[address] = width % 256;
        }
      }
      await oram.commit();
      expect(trafficOf(store.trace)).toEqual(persistentSessionTraffic(geometries, widths));
      expect(counter.roundTrips).toBe(persistentSessionRoundTrips(geometries, widths, memory));
    }
    expect(await marksIn(inner, 150)).toEqual(marks);
    expect((await verifyPersistent(settingsFor(inner))).objects).toBe(inner.objects.size);
  });

  test('takes seven round trips and one for each tier', () => {
    expect(persistentSessionRoundTrips([deep], [[60]])).toBe(7 + 3);
  });

  test('looks the same whatever it holds, and is replayed along the same paths', async () => {
    const start = await created(deep);
    const outlines = new Set<string>();
    const run = Array.from({ length: 30 }, (_, address) => marking(address, 1));
    for (const batch of [[], run, new Array(30).fill({ address: 5 })]) {
      const store = recordTrace(copyOf(start));
      await (await open(store)).access(0, batch, 30);
      outlines.add(outline(store.trace).join('\n'));
      const leaves = nodesRead(store.trace.splice(0), 0, 2);
      const memory = oramMemory([deep]);
      await expect(session(store, [{ address: 0 }], { memory })).rejects.toThrow(
        /at least .* of memory/,
      );
      expect(await session(store, [{ address: 0 }])).toEqual([blockOf(0, 8)]);
      expect(nodesRead(store.trace, 0, 2).slice(0, 30)).toEqual(leaves);
    }
    expect(outlines.size).toBe(1);
  });

  test('is as wide as the memory allows', () => {
    const widest = widestBatch([deep], 0, 100 * KiB);
    expect(batchMemory([deep], 0, widest)).toBeLessThanOrEqual(100 * KiB);
    expect(batchMemory([deep], 0, widest + 1)).toBeGreaterThan(100 * KiB);
    expect(widestBatch([deep], 0, 0)).toBe(1);
  });
});

describe('tampering', () => {
  /** A store with a commit, and then two batches that were never committed. */
  async function used() {
    const store = await created(recursive({ batch: 8 }));
    const first = copyOf(store);
    await session(store, [marking(1, 1), marking(2, 2)]);
    const committed = copyOf(store);
    await (await open(store)).accessEach(0, [[{ address: 3 }], [{ address: 4 }]]);
    return { first, committed, store };
  }
  const changed = (store: MemoryStore, name: string, data: Uint8Array | undefined) => {
    const copy = copyOf(store);
    if (data) copy.objects.set(name, { data, modified: 0 });
    else copy.objects.delete(name);
    return copy;
  };
  const flipped = (data: Uint8Array, at: number) => data.map((byte, i) => byte ^ Number(i === at));

  test('any change to any kind of object is caught, by use and by verify', async () => {
    const { first, committed, store } = await used();
    const logs = [...store.objects.keys()].filter((name) => name.startsWith('o/log/'));
    const rewritten = (folder: string) =>
      [...committed.objects.keys()].find(
        (name) => name.startsWith(folder) && !first.objects.has(name),
      )!;
    expect(logs).toHaveLength(3);

    for (const name of [...logs, ...['o/0/0/', 'o/0/1/', 'o/1/0/'].map(rewritten)]) {
      const { data } = store.objects.get(name)!;
      const folder = name.replace(/[^/]*$/, '');
      const stem = name.startsWith('o/log/') ? folder : name.split('-')[0];
      const [, older] = [...first.objects].find(([other]) => other.startsWith(stem))!;
      const [, sibling] = [...store.objects].find(
        ([other]) => other.startsWith(folder) && other !== name,
      )!;
      const forgeries = [0, 30, data.length - 1].map((at) => flipped(data, at));
      forgeries.push(
        data.slice(0, -1),
        data.slice(0, 5),
        Uint8Array.of(...data, 0),
        older.data,
        sibling.data,
      );
      // Hiding the head is a rollback, which only `seen` can tell.
      for (const forgery of name === logs[2] ? forgeries : [...forgeries, undefined]) {
        const forged = changed(store, name, forgery);
        await expect(verifyPersistent(settingsFor(forged)), name).rejects.toThrow(IntegrityError);
        const readAll = async () => {
          const oram = await open(forged);
          for (let i = 0; i < 60; i++) await oram.access(0, []);
        };
        await expect(readAll(), name).rejects.toThrow(IntegrityError);
      }
    }
  });

  test('an entry from another history does not fit the chain', async () => {
    const { committed, store } = await used();
    await (await open(committed)).access(0, [{ address: 9 }]);
    const [name, { data }] = [...committed.objects].findLast(([name]) =>
      name.startsWith('o/log/'),
    )!;
    await expect(marksIn(changed(store, name, data))).rejects.toThrow(/not part of this log/);
  });

  test('a rollback is refused, even of an intent alone, and so is a missing log', async () => {
    const store = await created(recursive());
    let newest: number | undefined;
    const seen = { get: async () => newest, set: async (n: number) => void (newest = n) };
    const first = copyOf(store);
    await session(store, [marking(1, 1)], { seen });
    await expect(open(first, { seen })).rejects.toThrow(/rolled back/);
    const committed = copyOf(store);
    await (await open(store, { seen })).access(0, [{ address: 1 }]);
    await expect(open(committed, { seen })).rejects.toThrow(/rolled back/);
    await expect(open(new MemoryStore())).rejects.toThrow(IntegrityError);
  });
});

describe('verify and sweep', () => {
  test('a sweep removes what a crash left, after the grace, and nothing of anyone else', async () => {
    const store = await created(recursive({ batch: 8 }));
    const objects = store.objects.size;
    await (await open(store)).accessEach(0, new Array(20).fill([marking(1, 1)]));
    expect([...store.objects.keys()].some((name) => name.startsWith('o/replaced/'))).toBe(true);
    await store.put('o/notes.txt', Uint8Array.of(1));

    expect(await sweepPersistent({ ...settingsFor(store), graceMs: 60_000 })).toEqual({
      objects: 0,
      bytes: 0,
    });
    for (const object of store.objects.values()) object.modified -= 61_000;
    expect(
      (await sweepPersistent({ ...settingsFor(store), graceMs: 60_000 })).objects,
    ).toBeGreaterThan(300);
    await sweepPersistent({ ...settingsFor(store), graceMs: 0 });
    expect(store.objects.size).toBe(objects + 1);
    expect(await marksIn(store)).toEqual(new Array(64).fill(0));
  });

  test('a sweep with no grace before every request of a live client does it no harm', async () => {
    const store = await created(recursive({ batch: 4 }));
    const swept = intercepted(store, async (_, send) => {
      await sweepPersistent({ ...settingsFor(store, { leaseMs: 60_000 }), graceMs: 0 });
      return send();
    });
    await session(swept, [marking(1, 1), marking(2, 2)]);
    expect((await marksIn(store)).slice(0, 4)).toEqual([0, 1, 2, 0]);
    expect((await verifyPersistent(settingsFor(store))).objects).toBe(store.objects.size);
  });

  test('both follow commits that happen under them, or report a conflict', async () => {
    const store = await created(recursive({ batch: 4 }));
    const busy = (every: number) => {
      let gets = 0;
      let others: Promise<unknown> = Promise.resolve();
      return intercepted(store, async ({ method, name }, send) => {
        if (method === 'GET' && !name.includes('log') && gets++ % every === 0) {
          await (others = others.then(() => session(store, [marking(1, 1)])));
        }
        return send();
      });
    };
    expect((await verifyPersistent(settingsFor(busy(40)))).objects).toBe(store.objects.size);
    await sweepPersistent({ ...settingsFor(busy(3)), graceMs: 0 });
    await expect(verifyPersistent(settingsFor(busy(1)))).rejects.toThrow(ConflictError);
    expect((await marksIn(store))[1]).toBe(1);
  });
});
