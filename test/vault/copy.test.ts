import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { formatFixture, readByTheBook } from '../support/fixtures.js';
import { damage, namesIn } from '../support/stores.js';
import { copyOf, crashing, expectSameOutline, exported, intercepted } from '../support/vault.js';
import { KiB, MiB, people, rowsOf, tracedVault } from '../support/vault.js';

let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault({ memory: 256 * KiB, leaseMs: 0 });
  const { vault } = setup;
  await vault.import('t', people(2500), { sketch: 2, key: 'id' });
  await vault.index('t', 'age');
  await vault.query('DELETE FROM t WHERE id % 3 = 0');
  await vault.import('small', people(30));
  await vault.index('small', 'name');
  await vault.index('small', 'id');
  await vault.query('SELECT * FROM t WHERE id < 300', { maxRows: 250, save: 'kept' });
  await vault.addKey({ key: generateKey() });
});

/** All that a user can see of a vault's data. */
async function contents(vault: Vault) {
  const found = [];
  for (const table of await vault.tables()) found.push([table, await exported(vault, table.name)]);
  return found;
}

const source = (store = copyOf(setup.memory)) => Vault.open({ ...setup.settings, store });

test('a copy has every table, index, sketch and saved result, under a new master key', async () => {
  const [store, key] = [new MemoryStore(), generateKey()];
  const report = await (await source()).copy({ store, key, memory: 64 * MiB });
  expect(report).toEqual({ version: 9, tables: 2, indexes: 3, savedResults: 1 });
  await expect(Vault.open({ ...setup.settings, store })).rejects.toMatchObject({ exitStatus: 4 });
  expect(readByTheBook(store, key).master).not.toEqual(
    readByTheBook(setup.memory, setup.settings.key).master,
  );

  // It is read within the small budget that its parts were first built for.
  const copy = await Vault.open({ ...setup.settings, store, key });
  expect(await contents(copy)).toEqual(await contents(setup.vault));
  expect(await (await copy.page('kept', 2)).toArray()).toEqual(
    await (await setup.vault.page('kept', 2)).toArray(),
  );
  expect(
    await rowsOf(copy, 'SELECT * FROM small WHERE id = 7', { plan: 'index', maxRows: 1 }),
  ).toEqual(people(1, 7));
  expect(await copy.diff('t', (await exported(copy, 't')).slice(1))).toEqual([
    { change: 'removed', key: 1 },
  ]);
  expect(await copy.history()).toMatchObject([{ summary: 'copied version 9 of another vault' }]);
  expect([(await copy.keys()).length, (await copy.gc()).spared.objects]).toEqual([1, 0]);
  await copy.verify();
});

test('a vault of format 1 is copied whole, and without a new key the same one opens the copy', async () => {
  const { store, key } = formatFixture(1);
  const old = await Vault.open({ store, key, stateDir: false });
  const target = new MemoryStore();
  await old.copy({ store: target });
  const copy = await Vault.open({ store: target, key, stateDir: false });
  expect(await contents(copy)).toEqual(await contents(old));
  expect(readByTheBook(store, key).body.format).toBe(1);
});

test('a copy that is cut off at any request does not open, and is whole when run again', async () => {
  const { vault, settings } = await tracedVault({ memory: 256 * KiB, leaseMs: 0 });
  await vault.import('t', people(5), { sketch: 1, key: 'id' });
  await vault.index('t', 'id');
  await vault.query('SELECT * FROM t', { maxRows: 5, save: 'kept' });
  const expected = await contents(vault);
  const outcomes = new Set();
  const stride = process.env.HUSHTABLE_TEST_FULL ? 1 : 13;
  for (let at = 1, crashed = true; crashed; at += stride) {
    const store = new MemoryStore();
    const fault = crashing(store);
    fault.arm(at, at % 2 === 0);
    await vault.copy({ store: fault.store }).catch(() => undefined);
    crashed = fault.crashed();
    const opened = await Vault.open({ ...settings, store }).catch((error) => {
      outcomes.add(/no vault|unfinished copy/.exec(error.message)![0]);
    });
    if (opened) outcomes.add('whole');
    if (opened) expect(await contents(opened)).toEqual(expected);

    await vault.copy({ store });
    const copy = await Vault.open({ ...settings, store });
    expect(await contents(copy)).toEqual(expected);
    expect((await copy.gc()).spared.objects).toBe(0);
    await copy.verify();
  }
  expect(outcomes).toEqual(new Set(['no vault', 'unfinished copy', 'whole']));
});

test('a second run keeps the tables that are done, unless the source has changed', async () => {
  const { vault, memory, settings } = await tracedVault();
  await vault.import('a', people(3));
  const first = namesIn(memory, /^tables/);
  await vault.import('b', people(4));
  const [second] = namesIn(memory, /^tables/).filter((name) => !first.includes(name));
  const whole = memory.objects.get(second)!;
  damage(memory, second);
  const partial = new MemoryStore();
  await expect(vault.copy({ store: partial })).rejects.toThrow(/"b" is damaged/);
  memory.objects.set(second, whole);

  for (const pagesWritten of [1, 2]) {
    const store = recordTrace(copyOf(partial));
    await vault.copy({ store });
    const writes = store.trace.filter(
      ({ method, name }) => method === 'PUT' && /^tables/.test(name),
    );
    expect(writes).toHaveLength(pagesWritten);
    expect(await contents(await Vault.open({ ...settings, store }))).toEqual(await contents(vault));
    await vault.query('DELETE FROM a WHERE id = 0');
  }
});

test('a copy overwrites no vault: not the source, nor another, nor an earlier copy that differs', async () => {
  const { vault, memory, settings } = await tracedVault();
  const refused = async (store: MemoryStore, key?: Uint8Array) => {
    const before = [...store.objects];
    await expect(vault.copy({ store, key })).rejects.toThrow(/already a vault/);
    expect([...store.objects]).toEqual(before);
  };
  await refused(memory);
  await refused(copyOf(setup.memory));
  const [written, outdated] = [new MemoryStore(), new MemoryStore()];
  for (const store of [written, outdated, outdated]) await vault.copy({ store });
  await refused(outdated, generateKey());
  await (await Vault.open({ ...settings, store: written })).import('t', people(1));
  await refused(written);
  await vault.import('t', people(1));
  await refused(outdated);
  await expect(vault.copy({} as never)).rejects.toThrow(/needs a store/);
});

test('of two copies that run into one place, one is refused, and nothing is doubled', async () => {
  const { vault, settings } = await tracedVault();
  await vault.import('t', people(3));
  await vault.query('SELECT * FROM t', { maxRows: 3, save: 'kept' });
  const memory = new MemoryStore();
  let waiting = true;
  const slow = intercepted(memory, async (method, name) => {
    if (!waiting || method !== 'PUT' || !name.startsWith('orams/')) return;
    waiting = false;
    await (await Vault.open(settings)).copy({ store: memory });
  });
  await expect(vault.copy({ store: slow })).rejects.toMatchObject({ exitStatus: 7 });
  expect(await contents(await Vault.open({ ...settings, store: memory }))).toEqual(
    await contents(vault),
  );
});

test('a client that shares its state folder tells a vault from its copy, and takes a copy back', async () => {
  const [here, there] = ['here', 'there'].map((location) =>
    Object.assign(new MemoryStore(), { location }),
  );
  const settings = { key: generateKey(), stateDir: mkdtempSync(join(tmpdir(), 'state-')) };
  const vault = await Vault.create({ ...settings, store: here });
  await vault.import('t', people(2));
  await vault.copy({ store: there });
  await vault.drop('t');
  here.objects.clear();
  await (await Vault.open({ ...settings, store: there })).copy({ store: here });
  expect(await exported(await Vault.open({ ...settings, store: here }), 't')).toEqual(people(2));
});

test('neither store learns from a copy how many rows a DELETE left, or a saved result has', async () => {
  const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(2500));
  const traces = { read: [], written: [] } as Record<
    string,
    ReturnType<typeof recordTrace>['trace'][]
  >;
  for (const kept of [0, 2500]) {
    const [from, to] = [recordTrace(copyOf(memory)), recordTrace(new MemoryStore())];
    const vault = await Vault.open({ ...settings, store: from });
    await vault.query(`DELETE FROM t WHERE id >= ${kept}`);
    await vault.query('SELECT id FROM t WHERE id < 150', { maxRows: 150, save: 'some' });
    await vault.copy({ store: to });
    const copy = await Vault.open({ ...settings, store: to });
    await rowsOf(copy, 'SELECT 1 FROM t WHERE false', { plan: 'segmented', maxRows: 'all' });
    traces.read.push(from.trace);
    traces.written.push(to.trace);
  }
  expectSameOutline(traces.read);
  expectSameOutline(traces.written);
});
