import { expect, test } from 'vitest';
import { assertIndistinguishable } from '../../server-mock/index.js';
import { expectSameOutline, KiB, people, rowsOf, totals, tracedVault } from '../support/vault.js';

const SAVING = { maxRows: 300 };

test.each(['memory', 'segmented'] as const)(
  'under %s a saved result reads as a table, alike whatever it holds, and leaves nothing behind',
  { tags: ['slow'] },
  async (plan) => {
    const { vault, memory, run } = await tracedVault({ memory: 1024 * KiB });
    await vault.import('t', people(1000));
    const traces = [];
    for (const count of [0, 1, 300]) {
      const save = `first_${count}`;
      await vault.query(`SELECT id, age / 7.0 AS weeks FROM t WHERE id < ${count}`, {
        ...SAVING,
        save,
      });
      const pages = () => [...memory.objects.keys()].filter((name) => name.startsWith('tables/'));
      const before = pages();
      const sql = `SELECT t.id, name, round(weeks * 7) AS age FROM ${save} s JOIN t USING (id) ORDER BY 1`;
      const options = { plan, maxRows: 400 };
      const explained = await vault.explain(sql, options);
      const { value, trace } = await run(sql, options);
      expect(value).toEqual(people(count).map(({ id, name, age }) => ({ id, name, age })));
      expect(explained).toMatchObject(totals(trace));
      expect(pages()).toEqual(before);
      traces.push(trace);
    }
    expectSameOutline(traces);
  },
);

test('reading one saved result twice gives traces that the kit cannot tell apart', async () => {
  const { vault, run } = await tracedVault({ memory: 1024 * KiB });
  await vault.import('t', people(500));
  await vault.query('SELECT * FROM t WHERE age < 40', { ...SAVING, save: 'young' });
  const runs = [];
  for (const id of [0, 0, 1, 3, 499, -1])
    runs.push(await run(`SELECT age FROM young WHERE id = ${id}`));
  expect(runs.map(({ value }) => value)).toEqual([
    [{ age: 0 }],
    [{ age: 0 }],
    [{ age: 31 }],
    [{ age: 3 }],
    [],
    [],
  ]);
  assertIndistinguishable(runs.map(({ trace }) => trace));
});

test('rows that were too wide for their slots come through whole', { tags: ['slow'] }, async () => {
  const { vault } = await tracedVault({ memory: 1024 * KiB });
  const rows = people(300).map((row) => (row.id % 100 ? row : { ...row, note: 'é'.repeat(9000) }));
  await vault.import('t', rows);
  await vault.query('SELECT * FROM t', { ...SAVING, save: 'copy' });
  for (const plan of ['memory', 'padded'] as const) {
    expect(await rowsOf(vault, 'SELECT * FROM copy ORDER BY id', { plan, maxRows: 'all' })).toEqual(
      rows,
    );
  }
});
