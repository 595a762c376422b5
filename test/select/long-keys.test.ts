import { expect, test } from 'vitest';
import { BoundError } from '../../src/index.js';
import { csv, user } from '../support/cli.js';
import { expectSameOutline, KiB, tracedVault } from '../support/vault.js';

const ROWS = Array.from({ length: 4000 }, (_, id) => ({
  id,
  s: `s${(id * 7919) % 3989}`.padEnd(10, '.'),
}));
const byText = (a: { s: string }, b: { s: string }) => Number(a.s > b.s) - Number(a.s < b.s);

test(
  '400 MB of keys are sorted under a heap of 64 MB, with the requests of ten rows',
  { tags: ['slow'] },
  async () => {
    const { ok, file, start } = user();
    await ok('init');
    await ok('import', 't', file('t.csv', csv(ROWS)));
    const query = (matches: number) => {
      const sql = `SELECT id FROM t WHERE id < ${matches} ORDER BY repeat(s, 10000), id`;
      const flags = ['--plan', 'segmented', '--max-rows', '4000', '--memory', '1MiB', '--stats'];
      return start(['query', sql, ...flags], { env: { NODE_OPTIONS: '--max-old-space-size=64' } })
        .done;
    };
    const [few, all] = [await query(10), await query(4000)];
    expect([few.status, all.status]).toEqual([0, 0]);
    expect(all.stdout).toBe(csv(ROWS.toSorted(byText).map(({ id }) => ({ id }))));
    const requests = ({ stderr }: { stderr: string }) => /[\d,]+ requests/.exec(stderr)![0];
    expect(requests(all)).toBe(requests(few));
  },
);

test('keys that are alike past all memory fail the query, after the same requests', async () => {
  const { vault, run } = await tracedVault({ memory: 512 * KiB });
  await vault.import('t', ROWS);
  const options = { plan: 'segmented', maxRows: 'all' } as const;
  const long = `repeat('x', 600000)`;
  const short = await run('SELECT id FROM t ORDER BY s, id', options);
  const fitting = await run(`SELECT id FROM t WHERE id % 500 = 0 ORDER BY ${long} || s`, options);
  const ordered = await run(
    `SELECT id FROM t WHERE id % 500 = 0 ORDER BY left(s, 1) || ${long}, ${long} || s`,
    options,
  );
  const grouped = await run(
    `SELECT count(*) FROM t WHERE id % 500 = 0 GROUP BY left(s, 1) || ${long}, ${long} || s`,
    options,
  );
  const expected = ROWS.filter(({ id }) => id % 500 === 0).sort(byText);
  expect(fitting.value).toEqual(expected.map(({ id }) => ({ id })));
  // These few rows can be ordered in memory, and that answer stands in.
  expect(ordered.value).toEqual(fitting.value);
  expect(grouped.error).toBeInstanceOf(BoundError);
  expect(grouped.error).toMatchObject({
    exitStatus: 3,
    message: expect.stringMatching(/sort keys/),
  });
  expect(short.trace.some(({ method }) => method === 'PUT')).toBe(true);
  expectSameOutline([short, fitting, ordered, grouped].map(({ trace }) => trace));
});
