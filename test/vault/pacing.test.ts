import { afterEach, describe, expect, test, vi } from 'vitest';
import { BoundError, generateKey, MemoryStore, Vault, type QueryOptions } from '../../src/index.js';
import { PAUSE } from '../../src/operators/columns/chunk.js';
import { Driver } from '../../src/operators/memory/driver.js';
import { Pacing } from '../../src/vault/calls/pacing.js';
import { madeUpTime } from '../support/time.js';
import {
  expectSameOutline,
  intercepted,
  KiB,
  people,
  rowsOf,
  tracedVault,
} from '../support/vault.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

const ROWS = people(4000);

/** A vault whose store notes each request and each closing of its connections, by a made-up clock. */
async function watched(memory = 256 * KiB) {
  const events: string[] = [];
  const warnings: string[] = [];
  const time = madeUpTime();
  const store = {
    ...intercepted(new MemoryStore(), (method) => events.push(`${method} ${time.now() - start}`)),
    disconnect: async () => void events.push(`close ${time.now() - start}`),
  };
  let start = 0;
  const onWarning = (message: string) => warnings.push(message);
  const vault = await Vault.create({
    store,
    key: generateKey(),
    stateDir: false,
    memory,
    onWarning,
  });
  await vault.import('t', ROWS);
  const begin = () => {
    events.splice(0);
    start = time.now();
  };
  return { vault, events, warnings, time, begin };
}

describe.each([3, 'auto'] as const)('at the pace %s', (pace) => {
  test.each<QueryOptions>([
    { plan: 'memory' },
    { plan: 'segmented', maxRows: 'all' },
    { plan: 'classic', maxRows: 20 },
    { plan: 'index', maxRows: 20 },
    { plan: 'segmented', maxRows: 20, save: 's' },
  ])('%o keeps one timetable, and closes with its last answer', async (options) => {
    const { vault, events, begin } = await watched();
    await vault.index('t', 'id');
    const timetables = [];
    for (const [i, below] of [0, 20].entries()) {
      const sql = `SELECT id FROM t WHERE id < ${below} ORDER BY id`;
      const paced = { ...options, pace, save: options.save && `s${i}` };
      const { requests } = await vault.explain(sql, paced);
      begin();
      const result = await vault.query(sql, paced);
      const rows = await result.toArray();
      expect(rows).toEqual(options.save ? [] : ROWS.slice(0, below).map(({ id }) => ({ id })));
      expect(result.stats).toMatchObject({ missedTicks: 0, requests });
      expect(events.slice(requests)).toEqual([events[requests - 1].replace(/\w+/, 'close')]);
      timetables.push([...events]);
    }
    expect(timetables[1]).toEqual(timetables[0]);
  });

  test('a stalled consumer is reported, and so is a miss in a query that fails', async () => {
    const { vault, warnings, time } = await watched();
    const result = await vault.query('SELECT * FROM t', {
      plan: 'segmented',
      maxRows: 'all',
      pace,
    });
    time.pass(60);
    expect(await result.toArray()).toHaveLength(ROWS.length);
    expect(result.stats.missedTicks).toBeGreaterThan(0);
    expect(warnings.splice(0)).toEqual([expect.stringMatching(/fell behind its pace/)]);

    const onProgress = () => time.pass(60);
    const failing = vault.query('SELECT * FROM t', { maxRows: 1, pace, onProgress });
    await expect(failing).rejects.toThrow(BoundError);
    expect(warnings).toHaveLength(1);
  });
});

test.each([150, 2500])('no request leaves during %i ms of work on a page', async (milliseconds) => {
  const { vault, events, time, begin } = await watched(1024 * KiB);
  const { pages } = Driver.prototype;
  vi.spyOn(Driver.prototype, 'pages').mockImplementation(function (this: Driver, scan, read) {
    return pages.call(this, scan, function* (page) {
      events.push('work begins');
      time.pass(milliseconds);
      // After so much work, the engine may give signals a turn here.
      yield PAUSE;
      yield* read(page);
      events.push('work ends');
    });
  });
  begin();
  const { signal } = new AbortController();
  await vault.query('SELECT count(*) FROM t', { pace: 3, signal });
  const followers = events.filter((_, at) => events[at - 1] === 'work begins');
  expect(followers.length).toBeGreaterThanOrEqual(3);
  expect(new Set(followers)).toEqual(new Set(['work ends']));
});

test('the time that is allowed is the same whatever matches, fails or falls back', async () => {
  const { vault } = await watched();
  await vault.import('u', people(300));
  const announce = vi.spyOn(Pacing.prototype, 'announce');
  const sql = `SELECT t.age, sum(100 / (t.id - $2)) FROM t JOIN u ON u.id = t.age
    WHERE t.id < $1 GROUP BY 1`;
  let saved = 0;
  for (const plan of ['memory', 'segmented', 'padded'] as const) {
    for (const saves of [false, true]) {
      const announced = [];
      for (const params of [
        [0, -1],
        [150, -1],
        [4000, -1],
        [150, 7],
      ]) {
        announce.mockClear();
        const save = saves ? `s${saved++}` : undefined;
        await rowsOf(vault, sql, { plan, maxRows: 200, params, save }).catch((error) =>
          expect(error.message).toMatch(/division by zero/),
        );
        announced.push(JSON.stringify(announce.mock.calls));
      }
      expect(announced[0]).toMatch(/compilations/);
      expect(new Set(announced).size, plan).toBe(1);
    }
  }
});

test('pacing changes no request of a write', async () => {
  const traces = [];
  for (const pace of [false, 0.1, 'auto'] as const) {
    const { vault, run } = await tracedVault({ memory: 256 * KiB });
    await vault.import('t', ROWS);
    const { trace } = await run('UPDATE t SET age = 1 WHERE id < 9', { pace });
    expect(await rowsOf(vault, 'SELECT max(age) AS n FROM t WHERE id < 9')).toEqual([{ n: 1 }]);
    traces.push(trace);
  }
  expectSameOutline(traces);
});

test('the query, then the vault, then HUSHTABLE_PACE says whether to pace', async () => {
  const isPaced = async (settings: object, options: QueryOptions = {}) => {
    const { vault } = await tracedVault(settings);
    return (await vault.query('SELECT 1', options)).stats.missedTicks !== undefined;
  };
  expect(await isPaced({})).toBe(false);
  expect(await isPaced({ pace: 'auto' })).toBe(true);
  expect(await isPaced({ pace: 'auto' }, { pace: false })).toBe(false);
  for (const pace of ['auto', '2.5']) {
    vi.stubEnv('HUSHTABLE_PACE', pace);
    expect([await isPaced({}), await isPaced({ pace: false })]).toEqual([true, false]);
  }
  vi.stubEnv('HUSHTABLE_PACE', 'fast');
  await expect(isPaced({})).rejects.toThrow(/HUSHTABLE_PACE must be/);
  await expect(isPaced({}, { pace: 'fast' as never })).rejects.toThrow(/pace must be/);
});
