import { expect, test } from 'vitest';
import { assertIndistinguishable } from '../../server-mock/index.js';
import { generateKey, Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { formatFixture, readByTheBook } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { damage, namesIn } from '../support/stores.js';
import { copyOf, expectSameOutline, exported, intercepted } from '../support/vault.js';
import { KiB, people, rowsOf, tracedVault } from '../support/vault.js';

const lookUp = (vault: Vault) =>
  rowsOf(vault, 'SELECT * FROM t WHERE id = 3', { plan: 'index', maxRows: 1 });
const versionsOf = async (vault: Vault) => (await vault.history()).map(({ version }) => version);

test('history says what each commit did, newest first', async () => {
  const started = Date.now();
  const { vault } = await tracedVault();
  await vault.import('t', people(1200));
  await vault.index('t', 'id');
  await vault.query('SELECT id FROM t WHERE id < 2', { maxRows: 2, save: 'two' });
  await vault.query('INSERT INTO t (id) VALUES (-1)');
  await vault.query('UPDATE t SET age = 1');
  await vault.query('DELETE FROM t WHERE id > 8');
  await vault.vacuum('t');
  await vault.dropIndex('t', 'id');
  await vault.import('t', people(2), { replace: true });
  const { id } = await vault.addKey({ key: generateKey() });
  await vault.removeKey(id);
  await vault.drop('two');
  await vault.restore(2, { table: 'T' });

  const history = await vault.history();
  expect(history.map(({ version, summary }) => `${version} ${summary}`)).toEqual([
    '14 restored "t" from version 2',
    '13 dropped "two"',
    `12 removed the key ${id}`,
    `11 added the key ${id}`,
    '10 replaced "t" with 2 rows',
    '9 dropped the index of "t" on "id"',
    '8 vacuumed "t"',
    '7 deleted 1,191 rows from "t"',
    '6 updated "t"',
    '5 added 1 row to "t"',
    '4 saved "two" with 2 rows',
    '3 indexed "t" on "id"',
    '2 created "t" with 1,200 rows',
    '1 created the vault',
  ]);
  for (const { at } of history) expect(Date.parse(at!)).toBeGreaterThanOrEqual(started);
  expect(await vault.history({ limit: 2 })).toEqual(history.slice(0, 2));
});

test('random writes, restores and collections agree with a list of past states', async () => {
  const { below, pick } = seeded(17);
  const { vault } = await tracedVault({ memory: 256 * KiB });
  type State = Record<string, unknown[]>;
  const states = new Map<number, State>([[1, {}]]);
  let now: State = {};
  for (let step = 0; step < 60; step++) {
    const name = pick(['a', 'b']);
    const version = pick([...states.keys()]);
    const rest = Object.fromEntries(Object.entries(now).filter(([other]) => other !== name));
    const action = below(12);
    if (action === 0) {
      await vault.gc({ graceMs: 0 });
      states.clear();
    } else if (action < 3) {
      await vault.restore(version);
      now = states.get(version)!;
    } else if (action < 5 && states.get(version)![name]) {
      await vault.restore(version, { table: name });
      now = { ...now, [name]: states.get(version)![name] };
    } else if (action === 5 && now[name]) {
      await vault.drop(name);
      now = rest;
    } else if (action === 6 && now[name]) {
      await vault.query(`DELETE FROM ${name}`);
      now = { ...now, [name]: [] };
    } else {
      await vault.import(name, people(2, 2 * step), { append: name in now });
      now = { ...now, [name]: [...(now[name] ?? []), ...people(2, 2 * step)] };
    }
    const versions = await versionsOf(vault);
    states.set(versions[0], now);
    expect(versions).toEqual([...states.keys()].reverse());
    const found: State = {};
    for (const { name } of await vault.tables()) found[name] = await exported(vault, name);
    expect(found).toEqual(now);
  }
  await vault.gc({ graceMs: 0 });
  await vault.verify();
});

test('restore brings back indexes, sketches and saved results, but no removed key', async () => {
  const { vault, memory, settings, observe } = await tracedVault();
  await vault.import('t', people(9), { sketch: 2, key: 'id' });
  await vault.index('t', 'id');
  await vault.query('SELECT * FROM t WHERE id < 2', { maxRows: 2, save: 'two' });
  const [old] = await vault.keys();
  const key = generateKey();
  await vault.addKey({ key });
  await vault.removeKey(old.id);

  // The rows have not changed, so the index that is in use stays in use, as it now is.
  await lookUp(vault);
  const { trace } = await observe(() => vault.restore(2));
  expect(trace.filter(({ name }) => !/^(manifests|history)\//.test(name))).toEqual([]);
  expect(await lookUp(vault)).toEqual(people(1, 3));

  await vault.query('DELETE FROM t');
  await vault.restore(4);
  expect(await lookUp(vault)).toEqual(people(1, 3));
  await vault.gc({ graceMs: 0 });
  await expect(Vault.open(settings)).rejects.toMatchObject({ exitStatus: 4 });
  const again = await Vault.open({ ...settings, store: memory, key });
  expect(await again.verify()).toMatchObject({ tables: 1, indexes: 1, savedResults: 1 });
  expect([await exported(again, 'two'), await again.diff('t', people(9))]).toEqual([people(2), []]);
});

test('a version that is not there is refused by name, and nothing changes', async () => {
  const { vault, memory } = await tracedVault();
  for (const name of ['t', 'u', 'v']) await vault.import(name, people(2));
  damage(memory, namesIn(memory, /^history/)[2]);
  await expect(vault.restore(9)).rejects.toThrow(/no version 9: the newest is 4/);
  await expect(vault.restore(0)).rejects.toThrow(/whole number/);
  await expect(vault.restore(2, { table: 'u' })).rejects.toThrow(
    /at version 2, there is no table "u"/,
  );
  await expect(vault.restore(3)).rejects.toMatchObject({ exitStatus: 5 });
  expect(await versionsOf(vault)).toEqual([4, 2, 1]);
  expect(await vault.gc()).toMatchObject({ forgottenVersions: 0 });
  expect(await vault.gc({ graceMs: 0 })).toMatchObject({ forgottenVersions: 3 });
  await expect(vault.restore(2)).rejects.toThrow(/version 2 is no longer kept/);
  expect(await versionsOf(vault)).toEqual([4]);
});

test('the last version of format 1 can be restored after the write that upgrades it', async () => {
  const { store, key, body } = formatFixture(1);
  const vault = await Vault.open({ store, key, stateDir: false });
  const notes = await exported(vault, 'notes');
  await vault.query('DELETE FROM notes');
  expect((await vault.history()).at(1)).toMatchObject({ version: body.version, at: null });
  await vault.restore(body.version);
  const { retired, tables } = readByTheBook(store, key).body;
  const [{ id }] = tables.find(({ labels }) => labels.name === 'notes').extents;
  expect(retired.map((entry) => entry.id)).not.toContain(id);
  expect(await exported(vault, 'notes')).toEqual(notes);
});

async function withRival(meanwhile: (rival: Vault) => Promise<unknown>) {
  const { vault, memory, settings } = await tracedVault();
  await vault.import('t', people(5));
  await vault.import('u', people(1));
  await vault.query('DELETE FROM t WHERE id > 0');
  let waiting = true;
  const store = intercepted(memory, async (method, name) => {
    if (!waiting || method !== 'PUT' || !name.startsWith('manifests/')) return;
    waiting = false;
    await meanwhile(vault);
  });
  return { vault, slow: await Vault.open({ ...settings, store }) };
}

test('a restore that loses a race to gc, or to a write that it would undo, changes nothing', async () => {
  const collected = await withRival((rival) => rival.gc({ graceMs: 0 }));
  await expect(collected.slow.restore(3)).rejects.toThrow(/no longer kept/);
  expect(await exported(collected.vault, 't')).toEqual(people(1));

  const append = (rival: Vault) => rival.import('u', people(1, 1), { append: true });
  await expect((await withRival(append)).slow.restore(3)).rejects.toMatchObject({ exitStatus: 7 });
  const { vault, slow } = await withRival(append);
  await slow.restore(3, { table: 't' });
  expect([await exported(vault, 't'), await exported(vault, 'u')]).toEqual([people(5), people(2)]);
});

test('a write that began before a restore does not land on the restored table', async () => {
  const { vault, slow } = await withRival(async (rival) => {
    await rival.restore(3);
    await rival.query('DELETE FROM t WHERE id = 0');
  });
  await expect(slow.query('UPDATE t SET age = 0')).rejects.toMatchObject({ exitStatus: 7 });
  expect(await exported(vault, 't')).toEqual(people(4, 1));
});

test('history and restore look the same whatever the undone write did, and whichever table is named', async () => {
  const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(2000));
  await vault.import('a much longer name', people(1));
  const traces = [];
  for (const [sql, table] of [
    ['DELETE FROM t WHERE false', undefined],
    ['DELETE FROM t', 't'],
    ['UPDATE t SET age = 1 / (id - 1999)', 't'],
  ]) {
    const store = recordTrace(copyOf(memory));
    const copy = await Vault.open({ ...settings, store });
    await copy.query(sql!).catch(() => undefined);
    await copy.history();
    await copy.restore(3, { table });
    expect(await exported(copy, 't')).toEqual(people(2000));
    traces.push(store.trace);
  }
  expectSameOutline(traces);
  assertIndistinguishable(traces);
});

test('gc refuses a grace that is no number, and takes no version', async () => {
  const { vault } = await tracedVault();
  await vault.import('t', [{ n: 1 }]);
  for (const graceMs of [null, '', NaN, -1]) {
    await expect(vault.gc({ graceMs: graceMs as number })).rejects.toThrow(/grace period/);
  }
  expect(await vault.history()).toHaveLength(2);
});
