import { describe, expect, test } from 'vitest';
import { Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { seeded } from '../support/random.js';
import {
  copyOf,
  expectSameOutline,
  exported,
  KiB,
  MiB,
  people,
  rowsOf,
  tracedVault,
} from '../support/vault.js';

type Setup = Awaited<ReturnType<typeof tracedVault>>;

/** Runs each list of statements on its own copy of a vault, and then a query that shows the shape. */
async function onCopies(setup: Setup, scripts: string[][]) {
  const runs = [];
  for (const script of scripts) {
    const store = recordTrace(copyOf(setup.memory));
    const vault = await Vault.open({ ...setup.settings, store });
    for (const sql of script) await vault.query(sql);
    const later = await vault.explain('SELECT * FROM t ORDER BY 1', {
      plan: 'segmented',
      maxRows: 'all',
    });
    runs.push({ vault, later, trace: store.trace.splice(0) });
  }
  expectSameOutline(runs.map(({ trace }) => trace));
  for (const { later } of runs) expect(later).toEqual(runs[0].later);
  return runs.map(({ vault }) => vault);
}

const pagesOf = async (vault: Vault) => (await vault.describe('t')).pages;

describe.each([MiB, 64 * MiB])('in %i bytes', (memory) => {
  const ROWS = Array.from({ length: 8000 }, (_, id) => ({ id, note: 'n'.repeat(80) }));

  test.each([20, 2000])('rows that grow by %i bytes look alike anywhere', async (bytes) => {
    const setup = await tracedVault({ memory });
    await setup.vault.import('t', ROWS);
    await setup.vault.query('DELETE FROM t WHERE id % 4 = 0');
    const conditions: [string, (id: number) => boolean][] = [0, 3200, 7600].map((first) => [
      `id >= ${first} AND id < ${first + 400}`,
      (id) => id >= first && id < first + 400,
    ]);
    conditions.push(['id % 80 < 4', (id) => id % 80 < 4]);
    const vaults = await onCopies(
      setup,
      conditions.map(([where]) => [
        `UPDATE t SET note = note || repeat('y', ${bytes}) WHERE ${where}`,
      ]),
    );
    for (const [i, vault] of vaults.entries()) {
      const grown = (row) => ({ ...row, note: row.note + 'y'.repeat(bytes) });
      expect(await exported(vault, 't')).toEqual(
        ROWS.filter(({ id }) => id % 4).map((row) => (conditions[i][1](row.id) ? grown(row) : row)),
      );
    }
  });

  test('growth does not show where the gaps lie', async () => {
    const setup = await tracedVault({ memory });
    await setup.vault.import('t', ROWS);
    const grow = `UPDATE t SET note = note || repeat('y', 2000) WHERE id BETWEEN 4000 AND 4299`;
    await onCopies(
      setup,
      [
        'id >= 200 AND id < 2200',
        'id >= 6000',
        'id % 2 = 0 AND id >= 200 AND id < 3900 OR id >= 7850',
      ].map((where) => [`DELETE FROM t WHERE ${where}`, grow]),
    );
  });

  test('one number that needs more bytes looks like no match', async () => {
    const setup = await tracedVault({ memory });
    const rows = Array.from({ length: 60_000 }, (_, id) => ({ id: id % 30_000, balance: 7 }));
    rows[0].id = -1;
    rows[59_999].id = -2;
    rows[25_000].id = -3;
    await setup.vault.import('t', rows);
    const vaults = await onCopies(
      setup,
      [-9, -1, -2, -3].map((id) => [`UPDATE t SET balance = 50000 WHERE id = ${id}`]),
    );
    const totals = vaults.map((vault) => rowsOf(vault, 'SELECT sum(balance)::bigint AS n FROM t'));
    expect((await Promise.all(totals)).map(([{ n }]) => n)).toEqual([
      420_000, 469_993, 469_993, 469_993,
    ]);
  });

  test('a little growth in many rows looks like none', async () => {
    const setup = await tracedVault({ memory });
    await setup.vault.import('t', people(9000));
    await onCopies(setup, [
      ['DELETE FROM t WHERE false'],
      [`UPDATE t SET note = note || 'ab' WHERE id % 40 = 0`],
      ['UPDATE t SET age = 1000 WHERE id % 500 = 0'],
    ]);
  });

  test('rows that grow and shrink by as much look like none', async () => {
    const setup = await tracedVault({ memory });
    await setup.vault.import(
      't',
      ROWS.map(({ id }) => ({ id, note: 'n'.repeat(id % 2 ? 40 : 120) })),
    );
    const scripts = ['false', 'true'].map((where) => [
      `UPDATE t SET note = repeat('n', 160 - length(note)) WHERE ${where}`,
      ...[-20, 20, -20, 20, -20, 20, -20, 20].map(
        (more) =>
          `UPDATE t SET note = repeat('n', length(note) + ${more}) WHERE ${where} AND id < 2000`,
      ),
    ]);
    await onCopies(setup, scripts);
  });

  test('a table that was rewritten while empty still gets its reserve', async () => {
    const setup = await tracedVault({ memory });
    await setup.vault.import('t', ROWS.slice(0, 1));
    await setup.vault.query('DELETE FROM t');
    await setup.vault.vacuum('t');
    await setup.vault.query('DELETE FROM t');
    await setup.vault.import('t', ROWS, { append: true });
    await onCopies(
      setup,
      [-1, 5].map((id) => [`UPDATE t SET note = note || 'x' WHERE id = ${id}`]),
    );
  });

  test('the reserve is given once, and outlasts appends and churn', async () => {
    const { vault } = await tracedVault({ memory });
    await vault.import('t', ROWS.slice(0, 3000));
    const imported = await pagesOf(vault);
    await vault.query('DELETE FROM t WHERE false');
    expect(await pagesOf(vault)).toBe(imported + 2);
    for (let round = 1; round <= 12; round++) {
      await vault.query(`UPDATE t SET note = repeat('z', ${round % 2 ? 100 : 80}) WHERE id < 2000`);
    }
    expect(await pagesOf(vault)).toBeLessThanOrEqual(imported + 3);
    const before = await pagesOf(vault);
    await vault.query(`INSERT INTO t VALUES (-1, '')`);
    await vault.query(`UPDATE t SET note = 'longer' WHERE id = -1`);
    expect(await pagesOf(vault)).toBe(before + 1);
    expect((await vault.vacuum('t')).pages).toBe(imported);
  });
});

// Repeated scans cost the square of the table's size, so only a large table is sorted.
test(
  'a table of many times the budget grows through a sort',
  { tags: ['slow'], timeout: 300_000 },
  async () => {
    const setup = await tracedVault({ memory: 8 * MiB });
    const rows = Array.from({ length: 14_000 }, (_, id) => ({ id, note: String(id).padEnd(2000) }));
    await setup.vault.import('t', rows);
    const traces = [];
    for (const first of [0, 4000]) {
      const store = recordTrace(copyOf(setup.memory));
      const vault = await Vault.open({ ...setup.settings, store });
      const isGrown = (id: number) => id >= first && id < first + 10_000;
      await vault.query(
        `UPDATE t SET note = note || repeat('y', 170) WHERE id >= ${first} AND id < ${first + 10_000}`,
      );
      traces.push(store.trace.splice(0));
      expect(await exported(vault, 't')).toEqual(
        rows.map(({ id, note }) => ({ id, note: isGrown(id) ? note + 'y'.repeat(170) : note })),
      );
    }
    expectSameOutline(traces);
    expect(traces[0].some(({ name }) => name.includes('/spread'))).toBe(true);
  },
);

test('seeded tables and growth: the same rows in any order give the same requests', async () => {
  const random = seeded(12);
  for (let trial = 0; trial < (process.env.HUSHTABLE_TEST_FULL ? 60 : 3); trial++) {
    const memory = [512 * KiB, 2 * MiB, 64 * MiB][trial % 3];
    const widest = [10, 200, 3000][random.below(3)];
    const count = Math.ceil(((300 + random.below(500)) * KiB) / (widest / 2 + 60));
    const setup = await tracedVault({ memory });
    const rows = Array.from({ length: count }, (_, id) => ({
      id,
      amount: random.below(100),
      note: 'n'.repeat(id % 10 === 0 ? widest / 2 : random.below(widest)),
    }));
    await setup.vault.import('t', rows);
    const [changed, bytes] = [1 + random.below(count / 50), random.below(4000)];
    const step = Math.floor(count / 10 / changed);
    const set = `note = note || repeat('y', ${bytes}), amount = amount + ${10 ** random.below(12)}`;
    // Every tenth row has the same width, so each condition changes rows that are alike.
    const last = 10 * Math.floor((count - 1) / 10);
    await onCopies(
      setup,
      [
        `id % 10 = 0 AND id < ${10 * changed}`,
        `id % 10 = 0 AND id > ${last - 10 * changed}`,
        `id % ${10 * step} = 0 AND id < ${10 * step * changed}`,
      ].map((where) => [`UPDATE t SET ${set} WHERE ${where}`]),
    );
  }
});
