/** What a vault costs after many small writes, and with many tables. */
import { describe, expect, test } from 'vitest';
import { MemoryStore, Vault } from '../../src/index.js';
import { dueToMerge } from '../../src/writes/merge.js';
import { readByTheBook } from '../support/fixtures.js';
import { namesIn } from '../support/stores.js';
import { exported, intercepted, KiB, MiB, people } from '../support/vault.js';
import { rowsOf, totals, tracedVault } from '../support/vault.js';

const rowOf = (id: number) => ({ id, note: String(id).padEnd(90, '.') });
const insert = (vault: Vault, id: number, table = 't') =>
  vault.query(`INSERT INTO ${table} VALUES ($1, $2)`, { params: Object.values(rowOf(id)) });
const sizeOf = (store: MemoryStore) =>
  [...store.objects.values()].reduce((sum, { data }) => sum + data.length, 0);

async function inserted(count: number) {
  const warnings: string[] = [];
  const setup = await tracedVault({ onWarning: (message: string) => warnings.push(message) });
  await setup.vault.import('t', [rowOf(0)]);
  for (let id = 1; id <= count; id++) await insert(setup.vault, id);
  return { ...setup, warnings };
}

test('a thousand INSERTs scan, upload and store like a few', { tags: ['slow'] }, async () => {
  const { vault, memory, settings, observe, run, warnings } = await inserted(0);
  const uploads = [];
  for (let first = 1; first <= 1000; first += 100) {
    const { trace } = await observe(async () => {
      for (let id = first; id < first + 100; id++) await insert(vault, id);
    });
    uploads.push(totals(trace).bytesUp);
  }
  expect(uploads[9]).toBeLessThanOrEqual(1.5 * uploads[0]);
  const { value, trace } = await run('SELECT count(*) AS n, sum(id)::int AS total FROM t');
  expect(value).toEqual([{ n: 1001, total: 500_500 }]);
  expect(trace.length).toBeLessThanOrEqual(12);
  expect(totals(trace).bytesDown).toBeLessThanOrEqual(512 * KiB);
  expect((await observe(() => Vault.open(settings))).trace).toHaveLength(3);
  expect(warnings).toEqual([expect.stringMatching(/older versions take about 64.* in use.*gc/)]);

  const collecting = await observe(() => vault.gc({ graceMs: 0 }));
  expect(collecting.trace.length).toBeLessThan(100);
  expect(sizeOf(memory)).toBeLessThanOrEqual(MiB);
  expect(await exported(vault, 't')).toEqual(Array.from({ length: 1001 }, (_, id) => rowOf(id)));
});

test('merging keeps extents few, and copies each page a few times', () => {
  let extents: { id: string; pages: number; pagesPerObject: number }[] = [];
  let [most, copied] = [0, 0];
  for (let page = 0; page < 3000; page++) {
    extents.push({ id: '', pages: 1, pagesPerObject: 128 });
    const due = extents.splice(extents.length - dueToMerge(extents, 64 * KiB, 4));
    const pages = due.reduce((sum, extent) => sum + extent.pages, 0);
    if (pages > 0) extents = [...extents, { ...due[0], pages }];
    [most, copied] = [Math.max(most, extents.length), copied + pages];
  }
  expect(most).toBeLessThanOrEqual(17);
  expect(copied).toBeLessThanOrEqual(5 * 3000);
});

describe('retired ids that have left the manifest', () => {
  test('keep their grace, and their versions can be restored until gc', async () => {
    const { vault, memory } = await inserted(70);
    expect(namesIn(memory, /\/retired$/)).toHaveLength(2);
    expect(await vault.gc()).toMatchObject({ removed: { objects: 0 }, forgottenVersions: 0 });
    expect(await vault.history()).toHaveLength(72);
    await vault.restore(5);
    await vault.gc({ graceMs: 0 });
    expect(await exported(vault, 't')).toEqual([0, 1, 2, 3].map(rowOf));
    expect(namesIn(memory, /^(tables|blobs)/)).toHaveLength(2);
    await expect(vault.restore(6)).rejects.toThrow(/no longer kept/);
  });

  test('cost only old versions if their list is lost', async () => {
    const { vault, memory } = await inserted(40);
    memory.objects.delete(namesIn(memory, /\/retired$/)[0]);
    await expect(vault.restore(5)).rejects.toThrow(/no longer kept/);
    await expect(vault.verify()).rejects.toThrow(/some old versions cannot be restored/);
    expect((await vault.repair()).mended).toHaveLength(1);
    await vault.gc({ graceMs: 0 });
    await vault.verify();
    expect(await exported(vault, 't')).toHaveLength(41);
    expect(namesIn(memory, /^(tables|blobs)/)).toHaveLength(2);
  });
});

test('racing INSERTs all land, each once', async () => {
  const { vault, settings } = await inserted(1);
  const writers = await Promise.all([1, 2, 3].map(() => Vault.open(settings)));
  await Promise.all(
    writers.map(async (writer, w) => {
      for (let i = 0; i < 3; i++) await insert(writer, 2 + 3 * w + i);
    }),
  );
  const rows = await rowsOf(vault, 'SELECT id FROM t ORDER BY id');
  expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 11 }, (_, id) => id));
  expect((await vault.describe('t')).pages).toBe(2);
});

describe('a vault of many tables', () => {
  async function manyTables(count: number) {
    const setup = await tracedVault({ memory: 256 * KiB });
    for (let i = 0; i < count; i++) await setup.vault.import(`t${i}`, [rowOf(i)]);
    return setup;
  }

  test('uploads for a write about what a vault of one table does', { tags: ['slow'] }, async () => {
    const uploads = [];
    for (const count of [1, 300]) {
      const { vault, observe } = await manyTables(count);
      const { trace } = await observe(async () => {
        for (let id = 0; id < 60; id++) await insert(vault, id, `t${(id * 7) % count}`);
      });
      uploads.push(totals(trace).bytesUp);
    }
    expect(uploads[1]).toBeLessThanOrEqual(1.5 * uploads[0]);
  });

  test('opens, restores, collects and explains through its shelf', async () => {
    const { vault, memory, settings, observe, run } = await manyTables(20);
    const names = (await vault.tables()).map(({ name }) => name);
    await insert(vault, 7, 't3');
    await vault.drop('t5');
    const opened = await observe(() => Vault.open(settings));
    expect(opened.trace).toHaveLength(4);
    expect((await opened.value!.tables()).map(({ name }) => name)).toEqual(names.toSpliced(5, 1));
    expect(await exported(opened.value!, 't3')).toEqual([rowOf(3), rowOf(7)]);

    const save = { maxRows: 1, save: 'one' };
    const explained = await vault.explain('SELECT 1', save);
    expect(explained).toMatchObject(totals((await run('SELECT 1', save)).trace));

    await vault.restore(21);
    expect((await vault.tables()).map(({ name }) => name)).toEqual(names);
    await vault.drop('t6');
    await vault.gc({ graceMs: 0 });
    await vault.gc({ graceMs: 0 });
    const { body, openObject } = readByTheBook(memory, settings.key);
    const shelf = JSON.parse(String(openObject(`blobs/${body.shelf.id}/shelf`)));
    expect(shelf.map(({ labels }) => labels.name)).toEqual(names.toSpliced(6, 1));
    expect([body.tables, namesIn(memory, /shelf/).length]).toEqual([[[0, 19]], 2]);
    expect(await (await Vault.open(settings)).verify()).toMatchObject({ tables: 19 });
  });

  test('survives the loss of either copy of its shelf, and refuses without both', async () => {
    const { memory, settings } = await manyTables(17);
    const copies = namesIn(memory, /shelf/);
    for (const name of copies) {
      memory.objects.delete(name);
      const vault = await Vault.open(settings);
      await expect(vault.verify()).rejects.toThrow(/its other copy is whole/);
      expect((await vault.repair()).mended).toHaveLength(1);
    }
    for (const name of copies) memory.objects.delete(name);
    await expect(Vault.open(settings)).rejects.toMatchObject({ exitStatus: 5 });
  });

  test('opens though gc takes its shelf meanwhile', async () => {
    const { vault, memory, settings } = await manyTables(18);
    let hasRaced = false;
    const store = intercepted(memory, async (_, name) => {
      if (hasRaced || !name.endsWith('/shelf')) return;
      hasRaced = true;
      await vault.drop('t0');
      await vault.import('t0', people(1));
      for (let i = 0; i < 2; i++) await vault.gc({ graceMs: 0 });
    });
    expect(await exported(await Vault.open({ ...settings, store }), 't0')).toEqual(people(1));
  });
});
