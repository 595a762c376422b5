import { expect, test } from 'vitest';
import { assertIndistinguishable } from '../../server-mock/index.js';
import { BoundError, Vault } from '../../src/index.js';
import { expectSameOutline, exported, KiB, people, totals, tracedVault } from '../support/vault.js';

test(
  'a saved result of twenty budgets pages rightly, and all pages look alike',
  { tags: ['slow'] },
  async () => {
    const { vault, settings, observe } = await tracedVault({ memory: 256 * KiB });
    const rows = Array.from({ length: 2700 }, (_, id) => ({
      id,
      body: String(id).padStart(1950, '.'),
    }));
    expect(rows.length * 1950).toBeGreaterThan(20 * 256 * KiB);
    await vault.import('t', rows);
    await vault.query('SELECT * FROM t ORDER BY id DESC', { maxRows: 'all', save: 'big' });
    const { pages } = await vault.describe('big');
    const reader = await Vault.open(settings);
    const read = (page: number) => observe(async () => (await reader.page('big', page)).toArray());
    const reads = [];
    for (const page of [1, 1, 2, 77, pages, pages + 1, 1e9])
      reads.push({ page, ...(await read(page)) });
    const size = reads[0].value!.length;
    for (const { page, value } of reads)
      expect(value).toEqual(rows.toReversed().slice((page - 1) * size, page * size));
    expect(reads[4].value).not.toEqual([]);
    expectSameOutline(reads.map(({ trace }) => trace));
    assertIndistinguishable(reads.map(({ trace }) => trace));
  },
);

test.each(['memory', 'classic', 'segmented', 'padded', 'index'] as const)(
  'under %s, saving looks the same whatever is saved, and even if it fails',
  async (plan) => {
    const { vault, observe } = await tracedVault({ memory: 1024 * KiB });
    await vault.import('t', people(2000));
    if (plan === 'index') await vault.index('t', 'id');
    const runs = [];
    for (const [save, sql] of Object.entries({
      none: 'SELECT id FROM t WHERE id < 0',
      full: 'SELECT id, upper(name) AS name FROM t WHERE id < 150',
      over: 'SELECT * FROM t WHERE id < 151',
      zero: 'SELECT 1 / id FROM t WHERE id < 5',
      wide: `SELECT repeat(name, 100) FROM t WHERE id < 100`,
    })) {
      const options = { plan, maxRows: 150, save };
      const explained = await vault.explain(sql, options);
      runs.push(await observe(() => vault.query(sql, options)));
      expect(explained).toMatchObject(totals(runs.at(-1)!.trace));
    }
    expectSameOutline(runs.map(({ trace }) => trace));
    expect(runs.map(({ value, error }) => value?.rowCount ?? error.exitStatus)).toEqual([
      0, 150, 3, 2, 3,
    ]);
    expect(runs[4].error).toBeInstanceOf(BoundError);
    expect((await vault.tables()).map(({ name }) => name)).toEqual(['t', 'none', 'full']);
    expect(await exported(vault, 'none')).toEqual([]);
    expect(await exported(vault, 'full')).toEqual(
      people(150).map(({ id, name }) => ({ id, name: name.toUpperCase() })),
    );
  },
);

test('a saved result outlives its table, and goes with drop and gc', async () => {
  const { vault, memory } = await tracedVault();
  await vault.import('t', people(250));
  await vault.query('SELECT age, count(*) AS n FROM t GROUP BY 1 ORDER BY 1', { save: 'ages' });
  await expect(vault.query('SELECT 1 FROM t', { save: 'AGES' })).rejects.toThrow(/exists already/);
  await expect(vault.page('t', 1)).rejects.toThrow(/is a table/);
  await expect(vault.page('ages', 0)).rejects.toThrow(/from 1/);
  await vault.drop('t');
  await vault.gc({ graceMs: 0 });
  expect(await vault.verify()).toMatchObject({ tables: 0, savedResults: 1 });
  expect((await (await vault.page('ages', 1)).toArray())[0]).toEqual({ age: 0, n: 3 });
  await vault.drop('ages');
  await vault.gc({ graceMs: 0 });
  expect([...memory.objects.keys()]).toEqual(Array(2).fill(expect.stringMatching(/^manifests\//)));
});

test('a bound past the table costs nothing, and wide rows page under the budget that saved them', async () => {
  const { vault } = await tracedVault({ memory: 256 * KiB });
  const rows = [{ id: 1, body: 'w'.repeat(100_000) }];
  await vault.import('t', rows);
  const cost = async (maxRows: number) =>
    (await vault.explain('SELECT * FROM t', { maxRows, save: 's' })).bytesUp;
  expect(await cost(1e9)).toBe(await cost(1));
  await vault.query('SELECT * FROM t', { maxRows: 1e9, save: 's' });
  expect(await (await vault.page('s', 1)).toArray()).toEqual(rows);
  expect(await (await vault.query('SELECT * FROM s')).toArray()).toEqual(rows);
});
