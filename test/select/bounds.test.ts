import { beforeAll, expect, test } from 'vitest';
import type { QueryOptions } from '../../src/index.js';
import { KiB, people, tracedVault } from '../support/vault.js';

let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault({ memory: 512 * KiB });
  await setup.vault.import('people', people(9000));
  await setup.vault.import(
    'ages',
    Array.from({ length: 60 }, (_, i) => ({ age: i % 30, band: `b${i % 7}` })),
  );
});

test.each(['segmented', 'padded'] as const)(
  'under %s, a bound that the result keeps within breaks nothing',
  async (plan) => {
    for (const sql of [
      'SELECT count(*), max(name) FROM people',
      'SELECT count(*) FROM people JOIN ages USING (age)',
      'SELECT age, avg(id) FROM people GROUP BY age ORDER BY age',
      'SELECT band, count(*) FROM people JOIN ages USING (age) GROUP BY 1 ORDER BY 1',
      'SELECT id FROM people ORDER BY name DESC, id LIMIT 5',
      'SELECT 1 FROM people LIMIT 5 OFFSET 8000',
      'SELECT age FROM (SELECT * FROM people LIMIT 9000) a WHERE id = 7',
      'SELECT g FROM generate_series(1, 1000000000000) g LIMIT 3',
      'SELECT count(*) FROM (SELECT DISTINCT age FROM people) a',
      'SELECT age FROM people EXCEPT SELECT age FROM ages ORDER BY 1',
      'SELECT count(*) FROM generate_series(1, 5000)',
    ]) {
      const { value } = await setup.run(sql);
      expect(value!.length).toBeGreaterThan(0);
      expect(await setup.run(sql, { plan, maxRows: 100 }), sql).toMatchObject({ value });
    }
  },
);

test('a total is saved whatever the bound', async () => {
  const { vault } = setup;
  await vault.query('SELECT count(*) AS n FROM people', {
    plan: 'segmented',
    maxRows: 9,
    save: 'n',
  });
  expect(await (await vault.page('n', 1)).toArray()).toEqual([{ n: 9000 }]);
});

/** The options that an error advises. */
function advised(message: string): QueryOptions {
  const maxRows = /use .*?maxRows: '?(\w+)/.exec(message)![1];
  const plan = /plan: '(\w+)'/.exec(message)?.[1] as QueryOptions['plan'];
  return { maxRows: maxRows === 'all' ? maxRows : Number(maxRows), ...(plan && { plan }) };
}

test.each<[string, QueryOptions, number | 'all']>([
  ['SELECT id FROM people WHERE id < 100', { maxRows: 10 }, 128],
  ['SELECT id FROM people WHERE id < 100', { maxRows: 10, plan: 'segmented' }, 128],
  ['SELECT age FROM people GROUP BY age', { maxRows: 10, plan: 'padded' }, 128],
  ['SELECT * FROM people', { memory: 256 * KiB }, 'all'],
  ['SELECT * FROM people', { memory: 256 * KiB, plan: 'memory' }, 'all'],
  ['SELECT * FROM people, ages WHERE id < 200', { maxRows: 5000 }, 16_384],
  [
    'SELECT * FROM people, ages WHERE id < 160 ORDER BY band',
    { maxRows: 'all', plan: 'padded' },
    16_384,
  ],
  [
    'SELECT g, md5(g::text) FROM generate_series(1, 9000) g ORDER BY 2',
    { memory: 256 * KiB },
    16_384,
  ],
])('the advice for %s with %o works', { tags: ['slow'] }, async (sql, options, maxRows) => {
  const { error } = await setup.run(sql, options);
  expect(error.code).toBe('BOUND_EXCEEDED');
  expect(advised(error.message).maxRows).toBe(maxRows);
  const again = await setup.run(sql, { ...options, ...advised(error.message) });
  expect(again.error).toBeUndefined();
  expect(again.value).toHaveLength((await setup.run(sql, { memory: 2 ** 26 })).value!.length);
});
