import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import {
  copyOf,
  crashing,
  exported,
  intercepted,
  KiB,
  people,
  rowsOf,
  tracedVault,
} from '../support/vault.js';

const SPARE_KEY = generateKey();
const WRITES: Record<string, (vault: Vault) => Promise<unknown>> = {
  import: (vault) => vault.import('u', people(1500), { sketch: 2, key: 'id' }),
  append: (vault) => vault.import('t', people(30, 5000), { append: true }),
  replace: (vault) => vault.import('t', people(10), { replace: true }),
  drop: (vault) => vault.drop('t'),
  insert: (vault) => vault.query(`INSERT INTO t (id) VALUES (-1)`),
  update: (vault) => vault.query('UPDATE t SET age = 0 WHERE id < 9'),
  'bounded update': (vault) => vault.query('UPDATE t SET age = 0 WHERE id < 9', { maxRows: 9 }),
  delete: (vault) => vault.query('DELETE FROM t WHERE id > 9'),
  vacuum: (vault) => vault.vacuum('t'),
  index: (vault) => vault.index('small', 'id'),
  save: (vault) => vault.query('SELECT id FROM small', { maxRows: 20, save: 'kept' }),
  'key add': (vault) => vault.addKey({ key: generateKey() }),
  'key remove': async (vault) => vault.removeKey((await vault.keys())[1].id),
  restore: (vault) => vault.restore(2),
  gc: (vault) => vault.gc({ graceMs: 0 }),
};

async function contents(vault: Vault) {
  const tables = [];
  for (const table of await vault.tables()) tables.push([table, await exported(vault, table.name)]);
  return JSON.stringify([tables, (await vault.keys()).length]);
}

test.each(Object.keys(WRITES))(
  '%s, cut off at each request, leaves the old state or the new',
  { tags: ['slow'] },
  async (name) => {
    const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB, leaseMs: 1 });
    await vault.import('t', people(2000));
    await vault.import('small', people(20));
    await vault.query('DELETE FROM t WHERE id >= 300');
    await vault.addKey({ key: SPARE_KEY });
    const start = copyOf(memory);
    const before = await contents(vault);
    await WRITES[name](vault);
    const after = await contents(vault);

    const outcomes = new Set();
    for (let at = 1, crashed = true; crashed; at++) {
      for (const lands of [false, true]) {
        const store = copyOf(start);
        const fault = crashing(store);
        const dying = await Vault.open({ ...settings, store: fault.store });
        fault.arm(at, lands);
        const acknowledged = await WRITES[name](dying).then(
          () => true,
          () => false,
        );
        crashed = fault.crashed();

        const next = await Vault.open({ ...settings, store });
        const found = await contents(next);
        expect(acknowledged ? [after] : [before, after]).toContain(found);
        outcomes.add(found);
        await next.gc({ graceMs: 0 });
        await next.verify();
        expect((await next.gc()).spared.objects).toBe(0);
        await next.import('next', people(1));
      }
    }
    expect(outcomes).toEqual(new Set([before, after]));
  },
);

describe('a small write, cut off at each request, leaves the old state or the new', () => {
  type Step = (vault: Vault) => Promise<unknown>;
  const insert =
    (id: number): Step =>
    (vault) =>
      vault.query(`INSERT INTO t (id) VALUES (${id})`);
  const update =
    (maxRows: number): Step =>
    (vault) =>
      vault.query('UPDATE t SET age = age + 1 WHERE id IN (3, -1)', { maxRows });
  const index: Step = (vault) => vault.index('t', 'id');
  const append =
    (from: number): Step =>
    (vault) =>
      vault.import('t', people(1400, from), { append: true });
  const create =
    (n: number): Step =>
    (vault) =>
      vault.import(`u${n}`, people(1));
  const times = (count: number, step: (n: number) => Step) =>
    Array.from({ length: count }, (_, n) => step(n));
  /** The steps before it, the write, and a name that shows that it does what its title says. */
  const CASES: Record<string, [Step[], Step, RegExp]> = {
    'when it adds to a change': [[insert(-1), index, update(2)], update(2), /^GET .*changes/],
    'when it folds, and builds an index anew': [
      [insert(-1), index, update(100), update(100), update(50)],
      update(9),
      /^PUT .*root/,
    ],
    'when it merges extents': [[append(1000), insert(-1)], append(3000), /^GET tables/],
    'when it moves retired ids out': [
      times(33, (n) => insert(-2 - n)),
      insert(-1),
      /^PUT .*retired/,
    ],
    'when it shelves tables': [times(15, create), create(15), /^PUT .*shelf/],
  };

  test.each(Object.keys(CASES))('%s', { tags: ['slow'] }, async (name) => {
    const [steps, write, sign] = CASES[name];
    const { vault, memory, settings, observe } = await tracedVault({
      memory: 256 * KiB,
      leaseMs: 1,
    });
    await vault.import('t', people(260));
    for (const step of steps) await step(vault);
    const start = copyOf(memory);
    const before = await contents(vault);
    const { trace } = await observe(() => write(vault));
    expect(trace.some(({ method, name }) => sign.test(`${method} ${name}`))).toBe(true);
    const after = await contents(vault);

    for (let at = 1; at <= trace.length; at++) {
      const store = copyOf(start);
      const fault = crashing(store);
      const dying = await Vault.open({ ...settings, store: fault.store });
      fault.arm(at, true);
      const acknowledged = await write(dying).then(
        () => true,
        () => false,
      );
      const next = await Vault.open({ ...settings, store });
      await next.gc({ graceMs: 0 });
      await next.verify();
      expect(acknowledged ? [after] : [before, after]).toContain(await contents(next));
      if (!steps.includes(index)) continue;
      const sql = 'SELECT * FROM t WHERE id = 3';
      expect(await rowsOf(next, sql, { plan: 'index', maxRows: 1 })).toEqual(
        await rowsOf(next, sql),
      );
    }
  });
});

test('init, cut off at each request, leaves no vault or a whole one', async () => {
  const options = { key: generateKey(), stateDir: false as const };
  const outcomes = new Set();
  for (let at = 1, crashed = true; crashed; at++) {
    const store = new MemoryStore();
    const fault = crashing(store);
    fault.arm(at, true);
    await Vault.create({ ...options, store: fault.store }).catch(() => undefined);
    crashed = fault.crashed();
    const made = await Vault.open({ ...options, store }).catch(
      (error) => void expect(error.exitStatus).toBe(2),
    );
    outcomes.add(made !== undefined);
    expect(await (made ?? (await Vault.create({ ...options, store }))).tables()).toEqual([]);
  }
  expect(outcomes.size).toBe(2);
});

test('an abort, at any point, removes what the call had stored', async () => {
  const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(3000));
  const before = [...memory.objects.keys()];
  const { requests } = await vault.explain('SELECT * FROM t', { plan: 'classic', maxRows: 20 });
  for (const at of [3, 8, requests >> 1, requests - 4]) {
    const controller = new AbortController();
    let left = Infinity;
    const other = await Vault.open({
      ...settings,
      store: intercepted(memory, () => --left === 0 && controller.abort()),
    });
    const { signal } = controller;
    left = at;
    const work =
      at === 3
        ? other.import('u', people(9000), { signal })
        : rowsOf(other, 'SELECT * FROM t WHERE id < 9', { plan: 'classic', maxRows: 20, signal });
    await expect(work).rejects.toMatchObject({ name: 'AbortError' });
    expect([...memory.objects.keys()]).toEqual(before);
  }
});

test('an abort that comes after the manifest was sent does not pass a commit off as a failure', async () => {
  const { vault, memory, settings } = await tracedVault();
  const controller = new AbortController();
  const store = intercepted(
    memory,
    (method, name) => method === 'PUT' && name.startsWith('manifests') && controller.abort(),
  );
  await (
    await Vault.open({ ...settings, store })
  ).import('t', people(3), { signal: controller.signal });
  expect([controller.signal.aborted, await exported(vault, 't')]).toEqual([true, people(3)]);
});

test('a state folder that breaks takes nothing from a commit', async () => {
  const stateDir = mkdtempSync(join(tmpdir(), 'state-'));
  const onWarning = vi.fn(() => {
    throw new Error('warnings are errors here');
  });
  const { vault, settings } = await tracedVault({ stateDir, onWarning });
  rmSync(join(stateDir, 'tmp'), { recursive: true, force: true });
  writeFileSync(join(stateDir, 'tmp'), '');
  await vault.import('t', people(3));
  expect(onWarning).toHaveBeenCalledWith(expect.stringMatching(/is committed, but.*state folder/));
  await expect(Vault.open(settings)).rejects.toThrow(/state folder/);
  expect(await exported(await Vault.open({ ...settings, stateDir: false }), 't')).toEqual(
    people(3),
  );
});
