import { beforeAll, describe, expect, test } from 'vitest';
import { assertIndistinguishable, compareTraces, recordTrace } from '../../server-mock/index.js';
import { BoundError, Vault } from '../../src/index.js';
import { seeded } from '../support/random.js';
import {
  byId,
  copyOf,
  crashing,
  expectSameOutline,
  KiB,
  MiB,
  people,
  rowsOf,
  totals,
  tracedVault,
} from '../support/vault.js';

describe.each([256 * KiB, 64 * MiB])('in %i bytes', (memory) => {
  const random = seeded(8);
  const rows = people(4000).map((row) => ({
    ...row,
    key: row.id % 400 === 0 ? null : random.below(1500),
    url:
      row.id % 500 === 0 ? null : `https://example.org/a/long/common/prefix/${random.below(2000)}`,
    note: row.id === 1234 ? 'wide'.repeat(5000) : row.note,
  }));
  let setup: Awaited<ReturnType<typeof tracedVault>>;
  beforeAll(async () => {
    setup = await tracedVault({ memory });
    await setup.vault.import('t', rows);
    for (const column of ['key', 'url']) await setup.vault.index('t', column);
  });

  test('lookups agree with scans, on duplicates, NULLs, ranges and further filters', async () => {
    const wheres = [
      'key IS NULL',
      'url IS NULL',
      'key = NULL',
      'key > 1495',
      'key < 3',
      'key >= 9999',
      'key = 2.5',
    ];
    wheres.push(`key = ${rows[1234].key}`);
    for (let i = 0; i < 8; i++) {
      const [key, url] = [random.below(1500), random.pick(rows).url ?? ''];
      wheres.push(
        `key = ${key}`,
        `key > ${key} AND key <= ${key + 4} AND age > 30`,
        `url = '${url}'`,
      );
    }
    let found = 0;
    for (const where of wheres) {
      const sql = `SELECT * FROM t WHERE ${where}`;
      const indexed = await rowsOf(setup.vault, sql, { plan: 'index', maxRows: 30 });
      expect(byId(indexed), where).toEqual(await rowsOf(setup.vault, sql));
      found += indexed.length;
    }
    expect(found).toBeGreaterThan(100);
  });

  test('a hit, a repeat, a miss, an error and too many rows look alike, as explain says', async () => {
    const options = { plan: 'index', maxRows: 20 } as const;
    const runs = [];
    const hit = `key = ${rows[1].key}`;
    for (const where of [
      hit,
      hit,
      'key = -1',
      'key = 1e9',
      `${hit} AND 1 / (id - 1) = 0`,
      'key > 5',
    ]) {
      runs.push(await setup.run(`SELECT id FROM t WHERE ${where}`, options));
    }
    expect(runs[4].error.message).toMatch(/division by zero/);
    expect(runs[5].error).toBeInstanceOf(BoundError);
    expectSameOutline(runs.map(({ trace }) => trace));
    assertIndistinguishable(runs.map(({ trace }) => trace));
    expect(await setup.vault.explain('SELECT 1 FROM t WHERE key = 1', options)).toMatchObject(
      totals(runs[0].trace),
    );
  });
});

test('an index is used only by name, and stays true through writes', async () => {
  const { vault } = await tracedVault();
  await vault.import('t', people(100));
  const sql = 'SELECT age FROM t WHERE id = 5';
  const lookup = () => rowsOf(vault, sql, { plan: 'index', maxRows: 1 });
  await expect(lookup()).rejects.toThrow(/has no index/);
  await vault.index('t', 'ID');
  expect((await vault.explain(sql, { maxRows: 1 })).plan).toBe('memory');
  await expect(rowsOf(vault, 'SELECT 1 FROM t', { plan: 'index', maxRows: 1 })).rejects.toThrow(
    /range on "id"/,
  );
  await vault.vacuum('t');
  expect(await lookup()).toEqual([{ age: 65 }]);
  await vault.query('UPDATE t SET age = 1 WHERE id = 5');
  expect(await lookup()).toEqual([{ age: 1 }]);
  await vault.dropIndex('t', 'id');
  expect((await vault.describe('t')).indexes).toEqual([]);
});

test('an empty table can be indexed, and a value that is too long cannot', async () => {
  const { vault, memory } = await tracedVault();
  await vault.import('empty', [], { types: { id: 'integer' } });
  await vault.index('empty', 'id');
  expect(
    await rowsOf(vault, 'SELECT * FROM empty WHERE id = 1', { plan: 'index', maxRows: 3 }),
  ).toEqual([]);
  await vault.import('long', [{ text: 'x'.repeat(2000) }]);
  const before = [...memory.objects.keys()];
  await expect(vault.index('long', 'text')).rejects.toThrow(/too long to index/);
  expect([...memory.objects.keys()]).toEqual(before);
});

test('after a crash at any request, no row is lost, and the next lookup looks alike for any key', async () => {
  const { vault, memory, settings, run } = await tracedVault({ leaseMs: 1 });
  await vault.import('t', people(2000));
  await vault.index('t', 'id');
  const options = { plan: 'index', maxRows: 1 } as const;
  const { trace } = await run('SELECT * FROM t WHERE id = 0', options);
  for (let at = 1; at <= trace.length; at++) {
    for (const lands of [false, true]) {
      const store = copyOf(memory);
      const fault = crashing(store);
      const dying = await Vault.open({ ...settings, store: fault.store });
      fault.arm(at, lands);
      await rowsOf(dying, 'SELECT * FROM t WHERE id = 700', options).catch(() => undefined);
      expect(fault.crashed()).toBe(true);

      const traces = [];
      for (const id of [700, 1900]) {
        const next = recordTrace(copyOf(store));
        const survivor = await Vault.open({ ...settings, store: next });
        expect(await rowsOf(survivor, `SELECT * FROM t WHERE id = ${id}`, options)).toEqual(
          people(1, id),
        );
        // How often a client looks while it waits for a claim to run out is a matter of time.
        traces.push(next.trace.filter(({ method }) => method !== 'LIST'));
        await survivor.verify();
      }
      const verdict = compareTraces(traces, { falseAlarmRate: 1e-8 });
      expect(verdict.summary).toMatch(/^Indistinguishable/);
    }
  }
});

test("the query's constants do not choose among indexes", async () => {
  const { vault, run } = await tracedVault();
  await vault.import('t', people(50));
  for (const column of ['id', 'age']) await vault.index('t', column);
  const traces = [];
  for (const age of [5, 6]) {
    const sql = `SELECT 1 FROM t WHERE id BETWEEN 1 AND 20 AND age BETWEEN 5 AND ${age}`;
    traces.push((await run(sql, { plan: 'index', maxRows: 20 })).trace);
  }
  assertIndistinguishable(traces, { fixed: /^blobs/ });
});
