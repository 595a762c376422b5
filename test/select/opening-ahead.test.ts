/** A large scan has its pages decrypted ahead, on a second thread. That must not show in its requests. */
import { availableParallelism } from 'node:os';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { compareTraces, recordTrace } from '../../server-mock/index.js';
import { Sealer } from '../../src/crypto/sealer.js';
import { generateKey, IntegrityError, MemoryStore, Vault } from '../../src/index.js';
import type { QueryOptions, Store } from '../../src/index.js';
import { releasable } from '../../src/store/buffers.js';
import { seeded } from '../support/random.js';
import { expectSameOutline, intercepted, MiB, rowsOf } from '../support/vault.js';

const ROWS = 18_000;
/** The store answers within this many turns of the event loop. */
const MOST_TURNS = 4;
const memory = 32 * MiB;
const objects = new MemoryStore();
const random = seeded(1);

/** Like S3, it answers in any order. */
const distant: Store = {
  ...intercepted(objects, () => undefined),
  async get(name, options) {
    const data = await objects.get(name, options);
    for (let turns = random.below(MOST_TURNS); turns > 0; turns--) await new Promise(setImmediate);
    return data;
  },
};
const store = recordTrace(distant);
const { openAhead } = Sealer.prototype;
let vault: Vault;

/** The requests of a query, its rows or its error, and how many runs the thread took. */
async function observe(sql: string, options: QueryOptions, { mayUseThread = true } = {}) {
  let runsOnThread = 0;
  vi.spyOn(Sealer.prototype, 'openAhead').mockImplementation(function (this: Sealer, places, run) {
    // Only a buffer that is marked as the reader's own can go to the thread, as those from S3 are.
    const opened = openAhead.call(this, places, mayUseThread ? releasable(run) : run);
    if (opened) runsOnThread++;
    return opened;
  });
  store.trace.splice(0);
  const outcome = await rowsOf(vault, sql, { memory, ...options }).then(
    (rows) => rows.length,
    (error) => error,
  );
  // A damaged page leaves reads under way, and the trace has their sizes only once they are answered.
  for (let turn = 0; turn <= MOST_TURNS; turn++) await new Promise(setImmediate);
  return { outcome, runsOnThread, trace: store.trace.splice(0) };
}

afterEach(() => void vi.restoreAllMocks());

describe.runIf(availableParallelism() > 1)('decrypting ahead', { tags: ['slow'] }, () => {
  beforeAll(async () => {
    vault = await Vault.create({ store, key: generateKey(), stateDir: false });
    const body = 'x'.repeat(1000);
    await vault.import(
      't',
      Array.from({ length: ROWS }, (_, id) => ({ id, body })),
    );
    // The thread declines until it has started.
    const isStarted = async () => (await observe('SELECT 1 FROM t LIMIT 1', {})).runsOnThread > 0;
    await vi.waitUntil(isStarted, { timeout: 60_000 });
  }, 120_000);

  const STATEMENTS = [
    ['SELECT id FROM t WHERE id < 0', 0],
    ['SELECT id FROM t WHERE id < 300', 300],
    [`SELECT id FROM t WHERE id >= ${ROWS - 300}`, 300],
    ['SELECT id FROM t LIMIT 3', 3],
    ['SELECT id FROM t WHERE 1 / (id - 5) > 9', /division by zero/],
    ['SELECT id FROM t', /more than its bound/],
  ] as const;

  describe.each(['memory', 'segmented', 'padded'] as const)('under %s', (plan) => {
    const options = { plan, maxRows: 300 };

    test('matches, a LIMIT and errors leave the same requests as a scan with no thread', async () => {
      const traces = [];
      for (const [sql, expected] of STATEMENTS) {
        const { outcome, runsOnThread, trace } = await observe(sql, options);
        if (typeof expected === 'number') expect(outcome).toBe(expected);
        else expect(outcome.message).toMatch(expected);
        expect(runsOnThread).toBeGreaterThan(0);
        traces.push(trace);
      }
      const alone = await observe(STATEMENTS[1][0], options, { mayUseThread: false });
      expect(alone.runsOnThread).toBe(0);
      traces.push(alone.trace);
      expectSameOutline(traces);
      const verdict = compareTraces(traces, { fixed: /^tables\//, falseAlarmRate: 1e-8 });
      expect(verdict.summary).toMatch(/^Indistinguishable/);
    });

    test('a damaged page stops every statement at the same request', async () => {
      const name = [...objects.objects.keys()].find((each) => each.startsWith('tables/'))!;
      const sound = objects.objects.get(name)!;
      const data = sound.data.slice();
      data[Math.floor(0.9 * data.length)] ^= 1;
      objects.objects.set(name, { ...sound, data });
      const runs = [];
      for (const [sql] of STATEMENTS) runs.push(await observe(sql, options));
      objects.objects.set(name, sound);
      for (const { outcome } of runs) expect(outcome).toBeInstanceOf(IntegrityError);
      expect(runs.some(({ runsOnThread }) => runsOnThread > 0)).toBe(true);
      expectSameOutline(runs.map(({ trace }) => trace));
    });
  });

  test('under a pace there is none, since it would work while requests are in flight', async () => {
    const { outcome, runsOnThread } = await observe(STATEMENTS[1][0], { pace: 1 });
    expect([outcome, runsOnThread]).toEqual([300, 0]);
  });
});
