import { describe, expect, test } from 'vitest';
import { assertIndistinguishable } from '../../server-mock/index.js';
import { InputError, Vault } from '../../src/index.js';
import { seeded } from '../support/random.js';
import {
  copyOf,
  expectSameOutline,
  exported,
  KiB,
  MiB,
  people,
  rowsOf,
  totals,
  tracedVault,
} from '../support/vault.js';
import { recordTrace } from '../../src/store/tracing/recording.js';

const ROWS = people(6000);

/** Runs each piece of work on its own copy of one vault, and then a query that shows its shape. */
async function onCopies(
  setup: Awaited<ReturnType<typeof tracedVault>>,
  works: ((vault: Vault) => Promise<unknown>)[],
) {
  const runs = [];
  for (const work of works) {
    const store = recordTrace(copyOf(setup.memory));
    const vault = await Vault.open({ ...setup.settings, store });
    const error = await work(vault).then(
      () => undefined,
      (error) => error,
    );
    await rowsOf(vault, 'SELECT 1 FROM t WHERE false', { plan: 'segmented', maxRows: 'all' });
    runs.push({ vault, error, trace: store.trace.splice(0) });
  }
  return runs;
}

describe.each([{}, { sketch: 5, key: 'id' }])('with %o', (sketch) => {
  test('DELETE and UPDATE look alike, then and later, whatever they touch and even if they fail', async () => {
    const setup = await tracedVault({ memory: 256 * KiB });
    await setup.vault.import('t', ROWS, sketch);
    const statements = [
      'DELETE FROM t WHERE false',
      'DELETE FROM t WHERE id < 3000',
      'DELETE FROM t',
      `UPDATE t SET age = age + 1, note = NULL WHERE id % 2 = 0`,
      'DELETE FROM t WHERE 1 / (id - 5999) <= 0',
      'UPDATE t SET id = 5 WHERE id = 4000',
    ];
    const runs = await onCopies(
      setup,
      statements.map((sql) => (vault) => vault.query(sql)),
    );
    expectSameOutline(runs.map(({ trace }) => trace));
    assertIndistinguishable(runs.map(({ trace }) => trace));

    const tables = await Promise.all(runs.map(({ vault }) => exported(vault, 't')));
    const updated = ROWS.map((row) =>
      row.id % 2 ? row : { ...row, age: row.age + 1, note: null },
    );
    expect(tables.slice(0, 5)).toEqual([ROWS, ROWS.slice(3000), [], updated, ROWS]);
    expect(runs[4].error).toBeInstanceOf(InputError);
    expect(runs[5].error?.message).toEqual(
      'key' in sketch ? 'the key 5 repeats in the column "id"' : undefined,
    );
    expect(tables[5][4000].id).toBe('key' in sketch ? 4000 : 5);
  });
});

test.each([256 * KiB, 64 * MiB])(
  'in %i bytes, vacuum shows how many rows are left, not which',
  async (memory) => {
    const setup = await tracedVault({ memory });
    const rows = Array.from({ length: 1500 }, (_, i) => ({
      id: 1000 + i,
      body: String(i).padEnd(500),
    }));
    await setup.vault.import('t', rows);
    const conditions: [string, (id: number) => boolean][] = [
      ['id < 2000', (id) => id < 2000],
      ['id >= 1500', (id) => id >= 1500],
      ['id % 3 <> 0', (id) => id % 3 !== 0],
    ];
    const runs = await onCopies(
      setup,
      conditions.map(
        ([where]) =>
          (vault) =>
            vault.query(`DELETE FROM t WHERE ${where}`).then(() => vault.vacuum('t')),
      ),
    );
    expectSameOutline(runs.map(({ trace }) => trace));
    for (const [i, { vault }] of runs.entries()) {
      expect(await exported(vault, 't')).toEqual(rows.filter(({ id }) => !conditions[i][1](id)));
      expect((await vault.describe('t')).pages).toBe(4);
    }
    expect((await setup.vault.describe('t')).pages).toBe(12);
  },
);

test('where a row grew does not show', async () => {
  const setup = await tracedVault({ memory: MiB });
  await setup.vault.import('t', ROWS);
  const runs = await onCopies(
    setup,
    [0, 5960].map(
      (id) => (vault) => vault.query(`UPDATE t SET note = repeat('y', 3000) WHERE id = ${id}`),
    ),
  );
  expect(runs.map(({ error }) => error)).toEqual([undefined, undefined]);
  expectSameOutline(runs.map(({ trace }) => trace));
});

test('random writes, with rows that grow past a page, agree with a plain array', async () => {
  const { vault, run } = await tracedVault({ memory: 256 * KiB });
  const random = seeded(4);
  let model = people(1500);
  let next = 1500;
  await vault.import('t', model);
  for (const step of [0, 1, 2, 3, 2, 4, 5, 1, 6, 3, 0, 2, 4]) {
    const rest = random.below(7);
    if (step === 0 || step === 6) {
      const more = people(200, (next += 200)).map((row, i) =>
        step === 6 && i === 9 ? { ...row, note: 'w'.repeat(150_000) } : row,
      );
      await vault.import('t', more, { append: true });
      model.push(...more);
    } else if (step === 1) {
      const { rowCount } = await vault.query('DELETE FROM t WHERE id % 7 = $1', { params: [rest] });
      const kept = model.filter(({ id }) => id % 7 !== rest);
      expect(rowCount).toBe(model.length - kept.length);
      model = kept;
    } else if (step === 2 || step === 5) {
      const [note, below] =
        step === 2 ? ['n'.repeat(random.below(900)), 900] : ['é'.repeat(40_000), 9];
      await vault.query('UPDATE t SET note = $1 WHERE id < $2', { params: [note, below] });
      model = model.map((row) => (row.id < below ? { ...row, note } : row));
    } else if (step === 3) {
      await vault.query(`INSERT INTO t VALUES ($1, 'new', 1, '')`, { params: [-++next] });
      model.push({ id: -next, name: 'new', age: 1, note: '' });
    } else await vault.vacuum('t');
    expect(await exported(vault, 't')).toEqual(model);
  }
  const options = { plan: 'segmented', maxRows: 'all' } as const;
  const { value, trace } = await run('SELECT * FROM t ORDER BY id', options);
  expect(value).toEqual(model.toSorted((a, b) => a.id - b.id));
  expect(await vault.explain('SELECT 1 FROM t ORDER BY 1', options)).toMatchObject(totals(trace));
  await vault.verify();
});

test('import never overwrites unless told to, and names what is wrong', async () => {
  const { vault } = await tracedVault();
  await vault.import('People', people(3));
  await expect(vault.import('people', people(1))).rejects.toThrow(/exists already/);
  await expect(vault.import('peple', people(1), { append: true })).rejects.toThrow(/People/);
  await expect(vault.import('People', [{ other: 1 }], { append: true })).rejects.toThrow(/other/);
  await expect(vault.import('People', [], { append: true, replace: true })).rejects.toThrow(
    /not both/,
  );
  await expect(vault.import('a\nb', people(1))).rejects.toThrow(/control characters/);
  expect(await exported(vault, 'people')).toEqual(people(3));
  await vault.import('people', [JSON.parse('{"__proto__": 1}')], { replace: true });
  expect(Object.entries((await exported(vault, 'People'))[0])).toEqual([['__proto__', 1]]);
});

test('a row too wide for the pages does not show what an earlier DELETE removed', async () => {
  const setup = await tracedVault({ memory: MiB });
  await setup.vault.import('t', ROWS);
  const wide = { id: -1, name: '', age: 0, note: 'w'.repeat(200_000) };
  const runs = await onCopies(
    setup,
    [0, 5000].map((id) => async (vault) => {
      await vault.query(`DELETE FROM t WHERE id < ${id}`);
      await vault.import('t', [wide], { append: true });
    }),
  );
  expectSameOutline(runs.map(({ trace }) => trace));
  expect(await exported(runs[0].vault, 't')).toEqual([...ROWS, wide]);
});

test('a bound on a write is a guard, and the server cannot see it hold', async () => {
  const setup = await tracedVault();
  await setup.vault.import('t', people(5));
  const runs = await onCopies(
    setup,
    [2, 3].map((id) => (vault) => vault.query(`DELETE FROM t WHERE id < ${id}`, { maxRows: 2 })),
  );
  expectSameOutline(runs.map(({ trace }) => trace));
  expect(runs[1].error).toMatchObject({ exitStatus: 3, count: 3 });
  expect([await exported(runs[0].vault, 't'), await exported(runs[1].vault, 't')]).toEqual([
    people(3, 2),
    people(5),
  ]);
});
