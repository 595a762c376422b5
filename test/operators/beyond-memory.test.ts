/** Windows and ordered aggregates through a vault, over more rows than the budget holds. */
import { beforeAll, describe, expect, test } from 'vitest';
import { InputError } from '../../src/index.js';
import { expectSameOutline, KiB, rowsOf, tracedVault } from '../support/vault.js';

const REMOTE = { plan: 'padded', maxRows: 'all', memory: 512 * KiB } as const;

describe('beyond memory', { tags: ['slow'] }, () => {
  let traced: Awaited<ReturnType<typeof tracedVault>>;
  beforeAll(async () => {
    traced = await tracedVault();
    const rows = Array.from({ length: 8000 }, (_, id) => ({
      id,
      k: (id * 7919) % 1000,
      s: `row ${id}`.padEnd(80, '.'),
    }));
    await traced.vault.import('t', rows);
  });

  test.each([
    'id, sum(k) OVER w, cume_dist() OVER w, lead(s, 2) OVER w FROM t WINDOW w AS (ORDER BY k, id) ORDER BY id',
    'id, stddev(round(k / 7.0, 17)) OVER (ORDER BY k RANGE BETWEEN 3 PRECEDING AND 3 FOLLOWING) FROM t ORDER BY id',
    'percentile_cont(0.3) WITHIN GROUP (ORDER BY k), mode() WITHIN GROUP (ORDER BY s), count(DISTINCT id) FROM t',
    `k, string_agg(id::text, ',' ORDER BY s DESC), regr_avgx(id, id % 7) FROM t GROUP BY k ORDER BY k`,
    'DISTINCT ON (id / 2) id, s FROM t ORDER BY id / 2, k',
  ])('the rows are those of the memory plan: %s', async (rest) => {
    const sql = `SELECT ${rest}`;
    expect(await rowsOf(traced.vault, sql, REMOTE)).toEqual(await rowsOf(traced.vault, sql));
  });

  test.each([
    ['sum(k) OVER (ORDER BY id ROWS BETWEEN $1 PRECEDING AND $1 FOLLOWING)', [0, 50], -1],
    ['ntile($1) OVER (ORDER BY k)', [1, 9000], 0],
    ['percentile_disc($1) WITHIN GROUP (ORDER BY s)', [0, 0.5], 2],
  ])('no value shows in the requests, not even a bad one: %s', async (call, good, bad) => {
    const runs = [];
    for (const value of [...good, bad]) {
      runs.push(await traced.run(`SELECT ${call} FROM t`, { ...REMOTE, params: [value] }));
    }
    expect(runs.map(({ error }) => error)).toEqual([undefined, undefined, expect.any(InputError)]);
    expect(runs[0].trace.some(({ method }) => method === 'PUT')).toBe(true);
    expectSameOutline(runs.map(({ trace }) => trace));
  });
});
