/** What a client remembers in its state folder, and what it then refuses. */
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { formatFixture } from '../support/fixtures.js';
import { become, damage, namesIn } from '../support/stores.js';
import { copyOf, people, rowsOf } from '../support/vault.js';

const newFolder = () => fs.mkdtempSync(join(tmpdir(), 'state-'));

function filesUnder(folder: string) {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((file) => join(file.parentPath, file.name));
}

/** A client that has seen a lookup and a later commit, and the store as it was before either. */
async function client() {
  const store = Object.assign(new MemoryStore(), { location: 'here' });
  const settings = { store, key: generateKey(), stateDir: newFolder() };
  const vault = await Vault.create(settings);
  await vault.import('t', people(3));
  await vault.index('t', 'id');
  const old = copyOf(store);
  await lookUp(vault);
  await vault.import('u', people(1));
  const files = filesUnder(settings.stateDir);
  const facts = {
    manifest: files.find((file) => /manifest.\d/.test(file))!,
    index: files.find((file) => /vaults.\w+.\w{24}.\d/.test(file))!,
    place: files.find((file) => file.includes('places'))!,
  };
  return { store, settings, old, facts };
}

const lookUp = (vault: Vault) =>
  rowsOf(vault, 'SELECT * FROM t WHERE id = 1', { plan: 'index', maxRows: 1 });

test('stray files in the state folder neither hide a rollback nor raise an alarm', async () => {
  const { store, settings, old, facts } = await client();
  for (const fact of Object.values(facts)) {
    for (const stray of ['desktop.ini', '.DS_Store', 'thumbs.db', 'zzz']) {
      fs.writeFileSync(join(dirname(fact), stray), 'stray');
    }
    fs.writeFileSync(`${fact}.bak`, '');
  }
  const vault = await Vault.open(settings);
  expect(await lookUp(vault)).toEqual(people(1, 1));
  await vault.drop('u');

  for (const name of namesIn(store, /^orams/)) store.objects.delete(name);
  for (const name of namesIn(old, /^orams/)) store.objects.set(name, old.objects.get(name)!);
  await expect(lookUp(await Vault.open(settings))).rejects.toThrow(/rolled back/);
  become(store, old);
  await expect(Vault.open(settings)).rejects.toThrow(/rolled back/);
  await Vault.open({ ...settings, acceptRestore: true });
  expect(await lookUp(await Vault.open(settings))).toEqual(people(1, 1));
  expect(filesUnder(settings.stateDir).filter((file) => file.endsWith('.ini'))).toHaveLength(3);
});

const STATE_DAMAGES: Record<string, (fact: string) => void> = {
  'has bytes in it': (fact) => fs.writeFileSync(fact, 'garbage'),
  'has lost the end of its name': (fact) => fs.renameSync(fact, fact.slice(0, -2)),
  'has a wrong letter in its name': (fact) => fs.renameSync(fact, `${fact.slice(0, -1)}z`),
  'has a file for a folder': (fact) => {
    fs.rmSync(dirname(fact), { recursive: true });
    fs.writeFileSync(dirname(fact), '');
  },
};

describe.each(['manifest', 'index', 'place'] as const)('the state file of the %s', (kind) => {
  test.each(Object.keys(STATE_DAMAGES))('is an error if it %s, until accepted', async (how) => {
    const { settings, facts } = await client();
    STATE_DAMAGES[how](facts[kind]);
    await expect(Vault.open(settings).then(lookUp)).rejects.toThrow(
      /state folder is damaged.*acceptRestore: true/,
    );
    await Vault.open({ ...settings, acceptRestore: true });
    expect(await Vault.open(settings).then(lookUp)).toEqual(people(1, 1));
  });
});

test('a state folder that knows the vault, but has lost its version, is an error', async () => {
  const { store, settings, old, facts } = await client();
  fs.rmSync(facts.manifest);
  become(store, old);
  await expect(Vault.open(settings)).rejects.toThrow(/state folder is damaged/);
});

test('the state that format 1 kept is honoured, before and after the upgrade', async () => {
  const { store, key, body } = formatFixture(1);
  const withState = (version: number, token: string) => {
    const stateDir = newFolder();
    const folder = join(stateDir, 'vaults', body.vault, 'manifest');
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(join(folder, `${String(version).padStart(16, '0')}.${token}`), '');
    return Vault.open({ store, key, stateDir });
  };
  for (const table of ['before', 'after']) {
    await expect(withState(body.version - 2, '0'.repeat(16))).rejects.toThrow(/forked/);
    await expect(withState(body.version + 9, body.history[0])).rejects.toThrow(/rolled back/);
    await (await withState(body.version - 2, body.history[2])).import(table, people(1));
  }
});

describe('a client that was away for more than a thousand commits', async () => {
  const key = generateKey();
  const start = new MemoryStore();
  await Vault.create({ store: start, key, stateDir: false });
  const far = copyOf(start);
  const busy = await Vault.open({ store: far, key, stateDir: false });
  for (let i = 0; i < 1100; i++) await busy.setSingleWriter(i % 2 === 0);
  await busy.gc({ graceMs: 0 });

  async function returning(work?: (vault: Vault) => Promise<unknown>) {
    const memory = copyOf(start);
    const settings = { store: recordTrace(memory), key, stateDir: newFolder() };
    const vault = await Vault.open(settings);
    await work?.(vault);
    become(memory, far);
    return { memory, settings, vault };
  }

  test('gets in, and from then on opens in three requests', async () => {
    const { settings, vault } = await returning();
    await Vault.open(settings);
    expect(await vault.tables()).toEqual([]);
    settings.store.trace.splice(0);
    await Vault.open(settings);
    expect(settings.store.trace.map(({ method }) => method)).toEqual(['LIST', 'GET', 'LIST']);
  });

  test('notices that its own last commit is not among them', async () => {
    const { settings, vault } = await returning((vault) => vault.import('t', people(1)));
    await expect(Vault.open(settings)).rejects.toThrow(/was forked/);
    await expect(vault.tables()).rejects.toThrow(/was forked/);
  });

  test('reads the twin of an archive, and is not fooled if both are withheld', async () => {
    const { memory, settings } = await returning();
    const [archive, twin] = namesIn(memory, /^ancestry/);
    damage(memory, archive);
    damage(memory, twin, () => undefined);
    await expect(Vault.open(settings)).rejects.toThrow(/may have been forked.*acceptRestore: true/);
    const fresh = await Vault.open({ ...settings, stateDir: false });
    expect((await fresh.repair()).remaining).toMatchObject([{ kind: 'ancestry', rowsLost: 0 }]);

    memory.objects.set(twin, far.objects.get(twin)!);
    const vault = await Vault.open(settings);
    expect(await vault.repair()).toMatchObject({ mended: [{ objects: [archive] }], remaining: [] });
    await vault.verify();
  });

  test('finds a manifest no larger than the first', () => {
    const sizeIn = (store: MemoryStore) =>
      store.objects.get(namesIn(store, /^manifests/)[0])!.data.length;
    expect(sizeIn(far)).toBe(sizeIn(start));
  });
});

test('a version that format 1 has forgotten lets the client in, with a warning', async () => {
  const { store, key, body, rewrite } = formatFixture(1);
  rewrite({ ...body, history: body.history.slice(0, 2) });
  const stateDir = newFolder();
  const folder = join(stateDir, 'vaults', body.vault, 'manifest');
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(folder, `0000000000000001.${body.history.at(-1)}`), '');
  const warnings: string[] = [];
  for (let i = 0; i < 2; i++) {
    await Vault.open({ store, key, stateDir, onWarning: (text) => warnings.push(text) });
  }
  expect(warnings).toEqual([expect.stringMatching(/cannot check that version \d+ follows/)]);
});

test.each([0, 1, 2])(
  'a handle refuses a vault that was removed and made again, %i commits on',
  async (commits) => {
    const settings = { store: new MemoryStore(), key: generateKey(), stateDir: false as const };
    const old = await Vault.create(settings);
    await old.import('old', people(1));
    settings.store.objects.clear();
    const remade = await Vault.create(settings);
    for (let i = 0; i < commits; i++) await remade.import(`new${i}`, people(1));
    const before = [...settings.store.objects.keys()];
    for (const call of [() => old.tables(), () => old.drop('old'), () => old.gc({ graceMs: 0 })]) {
      await expect(call()).rejects.toThrow(/replaced by another/);
    }
    expect([...settings.store.objects.keys()]).toEqual(before);
  },
);
