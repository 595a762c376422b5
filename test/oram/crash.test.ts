import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InternalError, StoreError } from '../../src/errors.js';
import { Oram } from '../../src/oram/index.js';
import { sweepPersistent, verifyPersistent } from '../../src/oram/persistent/persistent-oram.js';
import type { MemoryStore } from '../../src/store/memory.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import type { Store } from '../../src/store/store.js';
import {
  copyOf,
  created,
  intercepted,
  key,
  linear,
  marking,
  marksIn,
  nodesRead,
  open,
  recursive,
  seedableSystem,
  session,
  shaped,
  settingsFor,
} from './support.js';

const seedSystem = seedableSystem();

/** Request `at` fails, having taken effect or not. A client that dies sends nothing after it. */
function failing(store: Store, at: number, { lands = false, dies = true } = {}) {
  let count = 0;
  return intercepted(store, async (_, send) => {
    const own = count++;
    if (own < at || (own > at && !dies)) return send();
    if (own === at && lands) await send();
    throw new StoreError('the connection was lost');
  });
}

async function requestsOf(start: MemoryStore, work: (store: Store) => Promise<unknown>) {
  const store = recordTrace(copyOf(start));
  await work(store);
  return store.trace.length;
}

const faults = [
  { lands: false, dies: true },
  { lands: true, dies: true },
  { lands: false, dies: false },
  { lands: true, dies: false },
];

const twoTrees = shaped(
  [
    { blocks: 16, blockBytes: 8, cached: 1, tiers: [2, 1] },
    { blocks: 4, blockBytes: 4, cached: 0, tiers: [2] },
  ],
  { batch: 2 },
);

describe.each([
  ['two trees', twoTrees],
  ['a linear array', linear({ batch: 2 })],
])('a failure at every request in turn, on %s,', (_, geometry) => {
  const write = (store: Store) => session(store, [marking(3, 1), marking(12, 1)]);
  const before = new Array(16).fill(0);
  const after = before.with(3, 1).with(12, 1);

  test.each(faults)('of a session keeps all of it or none: %o', async (fault) => {
    const start = await created(geometry);
    const requests = await requestsOf(start, write);
    for (let at = 0; at < requests; at++) {
      const store = copyOf(start);
      const outcome = await write(failing(store, at, fault)).catch((error) => error);
      // The last three requests are the commit, the listing that confirms it, and the clean-up.
      const committed = at > requests - 3 || (at === requests - 3 && fault.lands);
      expect(outcome instanceof StoreError).toBe(at < requests - 1);
      // A client that lives releases its claim, so the next need not wait.
      if (!fault.dies) await session(store, [{ address: 0 }], { leaseMs: 60_000, waitMs: 0 });
      expect(await marksIn(store)).toEqual(committed ? after : before);
      await sweepPersistent({ ...settingsFor(store), graceMs: 0 });
      expect((await verifyPersistent(settingsFor(store))).objects).toBe(store.objects.size);
    }
  });

  test.each(faults.slice(0, 2))('of a recovery loses nothing: %o', async (fault) => {
    const start = await created(geometry);
    await write(start);
    await (await open(start)).accessEach(0, [[marking(3, 9)], [marking(3, 8), marking(5, 8)]]);
    const read = (store: Store) => session(store, [{ address: 3 }]);
    const requests = await requestsOf(start, read);
    for (let at = 0; at < requests; at++) {
      const store = copyOf(start);
      await read(failing(store, at, fault)).catch(() => undefined);
      expect(await marksIn(store)).toEqual(after);
    }
  });
});

test('an abort releases the claim', async () => {
  const store = await created(recursive());
  const controller = new AbortController();
  const oram = await open(store, { signal: controller.signal });
  await oram.access(0, [marking(1, 1)]);
  controller.abort(new Error('enough'));
  await expect(oram.commit()).rejects.toThrow('enough');
  const [block] = await session(store, [{ address: 1 }], { leaseMs: 60_000, waitMs: 0 });
  expect(block!.at(-1)).toBe(0);
});

test('recovery reads exactly the paths that were read, however often it is cut short', async () => {
  const inner = await created(recursive({ batch: 2 }));
  const store = recordTrace(inner);
  const batches = Array.from({ length: 11 }, (_, i) => [
    marking(i % 3, 1),
    i % 2 ? null : { address: 1 },
  ]);
  await (await open(store)).accessEach(0, batches);
  const paths = () => {
    const trace = store.trace.splice(0);
    return [nodesRead(trace, 1, 0), nodesRead(trace, 0, 0), nodesRead(trace, 0, 1)];
  };
  const first = paths();
  expect(first[2]).toHaveLength(22);
  await expect(session(failing(store, 140), [{ address: 0 }])).rejects.toThrow(StoreError);
  for (const [i, some] of paths().entries()) expect(some).toEqual(first[i].slice(0, some.length));
  await session(store, [{ address: 0 }]);
  expect(paths().map((nodes) => nodes.slice(0, 22))).toEqual(first);
});

describe('a lookup repeated after a crash', () => {
  const geometry = shaped([
    { blocks: 32, blockBytes: 8, cached: 3, tiers: [2] },
    { blocks: 16, blockBytes: 2, cached: 3, tiers: [1] },
  ]);
  const TRIALS = 90;

  /** How often the second lookup reads the leaf that the first did, in the data and in the map. */
  async function links(again: number, naive: boolean) {
    let store = await created(geometry);
    const matches = [0, 0];
    for (let trial = 0; trial < TRIALS; trial++) {
      const before = copyOf(store);
      const cut = recordTrace(store);
      // The client dies at each request in turn from just after its reads up to its commit.
      await session(failing(cut, 8 + (trial % 2)), [{ address: 5 }]).catch(() => undefined);
      // A naive client goes back to the last commit as if nothing had happened.
      if (naive) store = before;
      const retry = recordTrace(store);
      await session(retry, [{ address: again }]);
      for (const tree of [0, 1]) {
        const [first] = nodesRead(cut.trace, tree, 0);
        matches[tree] += Number(first === nodesRead(retry.trace, tree, 0).at(-1));
      }
    }
    return matches;
  }

  // Unlinked, a match has chance 1/8: over 30 in 90 is less likely than one in a million.
  test('cannot be linked to the first, unlike a naive retry', async () => {
    seedSystem(1);
    for (const again of [5, 20])
      expect(Math.max(...(await links(again, false)))).toBeLessThanOrEqual(30);
    expect(Math.min(...(await links(5, true)))).toBeGreaterThan(30);
  });
});

test('a stash that overflows is an error that loses nothing, and the ORAM goes on', async () => {
  seedSystem(2);
  const tree = { blocks: 64, blockBytes: 8, cached: 0, tiers: [1, 1, 1, 1, 1, 1] };
  const store = await created(shaped([tree], { stash: 0 }));
  const marks = new Array(64).fill(0);
  let overflows = 0;
  for (let i = 0; overflows < 3 && i < 3000; i += 4) {
    const requests = [0, 1, 2, 3].map((j) => marking((i + j) % 64, 1 + (i % 251)));
    try {
      await session(store, requests);
      for (const { address } of requests) marks[address] = 1 + (i % 251);
    } catch (error) {
      expect(error).toBeInstanceOf(InternalError);
      expect((error as Error).message).toContain('stash');
      overflows++;
    }
  }
  expect(overflows).toBe(3);
  for (let address = 0; address < 64;) {
    const answer = await session(store, [{ address }]).catch((error) => {
      expect(error).toBeInstanceOf(InternalError);
      if (++overflows > 30) throw error;
    });
    if (answer) expect(answer[0]!.at(-1)).toBe(marks[address++]);
  }
});

test('SIGKILL at any moment keeps every commit, whole', { tags: ['slow'] }, async () => {
  const store = mkdtempSync(join(tmpdir(), 'oram-'));
  const options = { store, key, leaseMs: 0 };
  await (await Oram.create({ ...options, blocks: 200, blockBytes: 256, batchSize: 2 })).close();
  const script = join(import.meta.dirname, 'writer.ts');

  for (const delay of [0, 7, 19]) {
    const env = { ...process.env, ORAM_KEY: Buffer.from(key).toString('hex') };
    const child = spawn(process.execPath, ['--import', 'tsx', script, store], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    let output = '';
    child.stdout.on('data', (data) => (output += data));
    child.stdout.once('data', () => setTimeout(() => child.kill('SIGKILL'), delay));
    expect((await once(child, 'close'))[1]).toBe('SIGKILL');

    const acknowledged = Number(output.trim().split('\n').at(-1));
    const oram = await Oram.open(options);
    const blocks = await oram.batch([0, 1, 100, 199].map((address) => ({ address })));
    const counts = blocks.map((block) => new DataView(block.buffer).getUint32(0));
    expect(new Set(counts).size).toBe(1);
    expect([acknowledged, acknowledged + 1]).toContain(counts[0]);
    await oram.commit();
    await oram.gc({ graceMs: 0 });
    await oram.verify();
    await oram.close();
  }
});
