import { beforeAll, expect, test } from 'vitest';
import { scheduleQuery } from '../../src/plan/planner.js';
import { oneTableFacts } from './facts.js';
import { choosePlan } from '../../src/plan/choice.js';
import {
  expectSameOutline,
  KiB,
  MiB,
  people,
  rowsOf,
  totals,
  tracedVault,
} from '../support/vault.js';

const ROWS = people(2500);
const OPTIONS = { plan: 'padded', maxRows: 'all', memory: 320 * KiB } as const;
let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault();
  await setup.vault.import('t', ROWS);
});

test("the rows keep the table's order, so LIMIT and OFFSET pick the same ones each time", async () => {
  const all = await setup.run('SELECT * FROM t WHERE age > 9', OPTIONS);
  const some = await setup.run('SELECT * FROM t WHERE age > 9 LIMIT 50 OFFSET 2000', OPTIONS);
  expect(all.value).toEqual(ROWS.filter(({ age }) => age > 9));
  expect(some.value).toEqual(all.value!.slice(2000, 2050));
  expect(all.trace.some(({ method }) => method === 'PUT')).toBe(true);
  expectSameOutline([all.trace, some.trace]);
});

test('every mix of ORDER BY, GROUP BY and DISTINCT gives the rows of the memory plan, with one trace', async () => {
  const traces = [];
  for (const sql of [
    'SELECT * FROM t ORDER BY note DESC, id',
    'SELECT DISTINCT note, age FROM t ORDER BY 1, 2',
    'SELECT name, count(DISTINCT age), avg(id) FROM t GROUP BY name ORDER BY 3 DESC, 1',
    'SELECT DISTINCT count(*) AS n FROM t WHERE false GROUP BY age',
    // Equal decimals of different scales, and equal intervals of different fields, are one key.
    'SELECT count(*) AS n, min(id) FROM t GROUP BY round((age % 7) / 2.0, 1) * CASE WHEN id % 2 = 0 THEN 1 ELSE 1.00 END ORDER BY 2',
    `SELECT count(*) AS n, min(id) FROM t GROUP BY CASE WHEN id % 2 = 0 THEN interval '1 day' ELSE interval '24 hours' END * age ORDER BY 2`,
    `SELECT id FROM t ORDER BY (age - 45) * 1.25 DESC, time '12:00' - interval '1 second' * id`,
  ]) {
    const { value, error, trace } = await setup.run(sql, OPTIONS);
    expect(error, sql).toBeUndefined();
    expect(value, sql).toEqual(await rowsOf(setup.vault, sql));
    traces.push(trace);
  }
  expectSameOutline(traces);
  const explained = await setup.vault.explain('SELECT id FROM t ORDER BY 1', OPTIONS);
  expect(explained).toMatchObject(totals(traces[0]));
});

test('a group has room for sixteen averages, however many groups there are', async () => {
  const { vault } = await tracedVault();
  await vault.import(
    't',
    Array.from({ length: 1500 }, (_, id) => ({ k: Math.floor(id / 3), x: id * id })),
  );
  const averages = Array.from({ length: 16 }, (_, i) => `avg(x + ${i}) AS a${i}`);
  const sql = `SELECT k, ${averages.join()} FROM t GROUP BY k ORDER BY k`;
  const options = { decimals: 'string' } as const;
  expect(await rowsOf(vault, sql, { ...OPTIONS, ...options, memory: 256 * KiB })).toEqual(
    await rowsOf(vault, sql, options),
  );
});

test.each([64 * MiB, 8 * MiB])(
  'ordering a million rows in %i bytes moves under 20 scans',
  (budget) => {
    // The shape that a million rows of an integer and 92 letters are imported with.
    const [rows, pages] = [1e6, 1486];
    const widths = [{ bytes: 104, rows }];
    const streamed = {
      shape: { rows, pageBytes: 64 * KiB, rowsPerPage: 704, rowBytesPerPage: 68 * KiB, widths },
      extents: [{ id: 'a', pages, pagesPerObject: 128 }],
    };
    const all = oneTableFacts(streamed, 2, { budget, maxRows: 'all' });
    const { traffic } = scheduleQuery(all, choosePlan(all));
    expect((traffic.bytesDown + traffic.bytesUp) / (pages * 64 * KiB)).toBeLessThan(20);
    expect(choosePlan({ ...all, budget: budget / 8, maxRows: budget / 1000 })).toBe('segmented');
  },
);
