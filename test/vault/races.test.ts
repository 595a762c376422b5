import { expect, test } from 'vitest';
import { ConflictError, generateKey, MemoryStore, Vault } from '../../src/index.js';
import { byId, exported, intercepted, KiB, people, rowsOf, tracedVault } from '../support/vault.js';

const FOREIGN = ['tables/not-ours.txt', 'tmp/notes.txt'];

/** A vault, and a second client that can be held up just before one of its requests. */
async function twoClients() {
  const setup = await tracedVault({ memory: 256 * KiB });
  await setup.vault.import('t', people(3000));
  let hold: { request: RegExp; meanwhile: () => Promise<unknown> } | undefined;
  const store = intercepted(setup.memory, async (method, name) => {
    if (!hold?.request.test(`${method} ${name}`)) return;
    const { meanwhile } = hold;
    hold = undefined;
    await meanwhile();
  });
  const slow = await Vault.open({ ...setup.settings, store });
  const before = (request: RegExp, meanwhile: () => Promise<unknown>) =>
    (hold = { request, meanwhile });
  const append = (vault: Vault, id: number) => vault.import('t', people(1, id), { append: true });
  return { ...setup, slow, before, append };
}

test('a slow writer that takes a number which clean-up has freed commits again, once', async () => {
  const { vault, slow, before, append } = await twoClients();
  before(/PUT manifests/, async () => {
    await append(vault, 3000);
    await append(vault, 3001);
  });
  await append(slow, 3002);
  expect(await exported(vault, 't')).toEqual(people(3003));
});

test('a reader never takes such a manifest for the newest', async () => {
  const { vault, memory, slow, before, append, settings } = await twoClients();
  // A rival's version 3 is held back, and turns up after the real one has come and gone.
  let stray: [string, Uint8Array] | undefined;
  const spy = intercepted(memory, () => undefined);
  spy.put = async (name, data, options) => {
    if (!name.startsWith('manifests/')) return memory.put(name, data, options);
    stray = [name, data];
    throw new ConflictError('held back');
  };
  await (await Vault.open({ ...settings, store: spy })).drop('t').catch(() => undefined);
  await append(vault, 3000);
  before(/GET manifests/, async () => {
    await append(vault, 3001);
    await memory.put(...stray!);
  });
  expect(await exported(slow, 't')).toEqual(people(3002));
});

test('a rewrite that loses a race changes nothing, and an append after a rewrite merges', async () => {
  const { vault, slow, before, append } = await twoClients();
  before(/PUT manifests/, () => append(vault, 3000));
  await expect(slow.query('DELETE FROM t')).rejects.toMatchObject({ exitStatus: 7 });
  before(/PUT manifests/, () => vault.query('DELETE FROM t WHERE id < 3000'));
  await append(slow, 3001);
  expect(await exported(vault, 't')).toEqual(people(2, 3000));
  before(/PUT manifests/, () => vault.import('t', [{ other: 1 }], { replace: true }));
  await expect(append(slow, 1)).rejects.toBeInstanceOf(ConflictError);
});

test.each(['ALTER TABLE pairs DROP a, ADD c text', 'ALTER TABLE pairs DROP a, ADD a text'])(
  'an append gives up if its columns have moved, though their types are the same: %s',
  async (alter) => {
    const { vault, slow, before } = await twoClients();
    await vault.query('CREATE TABLE pairs (a text, b text)');
    before(/PUT manifests/, () => vault.query(alter));
    const insert = slow.query("INSERT INTO pairs (a, b) VALUES ('of a', 'of b')");
    await expect(insert).rejects.toBeInstanceOf(ConflictError);
    expect(await exported(vault, 'pairs')).toEqual([]);
  },
);

test('a reader keeps its snapshot through a write and gc, and is told if the grace is cut short', async () => {
  const { vault, slow, before } = await twoClients();
  const count = () => rowsOf(slow, 'SELECT count(*) AS n FROM t');
  before(/GET tables.*\/1$/, () =>
    vault.query('DELETE FROM t WHERE id > 9').then(() => vault.gc()),
  );
  expect(await count()).toEqual([{ n: 3000 }]);
  before(/GET tables.*\/1$/, () => vault.vacuum('t').then(() => vault.gc({ graceMs: 0 })));
  await expect(count()).rejects.toBeInstanceOf(ConflictError);
  expect(await count()).toEqual([{ n: 10 }]);
});

test("gc spares a writer's uploads; with no grace, the writer gives up instead of losing rows", async () => {
  const { vault, slow, before, append } = await twoClients();
  before(/PUT manifests/, async () => expect((await vault.gc()).spared.objects).toBe(1));
  await append(slow, 3000);
  before(/PUT manifests/, () => vault.gc({ graceMs: 0 }));
  await expect(append(slow, 3001)).rejects.toThrow(/gc removed/);
  await append(slow, 3001);
  expect(await exported(vault, 't')).toEqual(people(3002));
  await vault.verify();
});

test('a writer also gives up if gc has condemned more than the manifest remembers', async () => {
  const { vault, memory, slow, before, append } = await twoClients();
  before(/PUT manifests/, async () => {
    for (let i = 0; i < 300; i++)
      await memory.put(`scratch/${i.toString(16).padStart(24, '0')}/0`, new Uint8Array(1));
    for (const name of FOREIGN) await memory.put(name, new Uint8Array(1));
    expect((await vault.gc({ graceMs: 0 })).removed.objects).toBe(301);
  });
  await expect(append(slow, 3000)).rejects.toBeInstanceOf(ConflictError);
  expect(FOREIGN.filter((name) => memory.objects.has(name))).toEqual(FOREIGN);
  await vault.verify();
});

test.each([false, true])(
  'calls on one handle may overlap (single writer: %s)',
  async (singleWriter) => {
    const { vault } = await tracedVault({ singleWriter });
    await vault.import('t', people(1));
    const append = (id: number) => vault.import('t', people(1, id), { append: true });
    await Promise.all([1, 2, 3, 4].flatMap((id) => [append(id), exported(vault, 't')]));
    expect(byId(await exported(vault, 't'))).toEqual(people(5));
  },
);

test('workers that share one iterator get every row once', async () => {
  const { vault } = await twoClients();
  const rows = (await vault.export('t'))[Symbol.asyncIterator]();
  const taken: Record<string, unknown>[] = [];
  const work = async () => {
    for (let next = await rows.next(); !next.done; next = await rows.next()) taken.push(next.value);
  };
  await Promise.all([work(), work(), work()]);
  expect(byId(taken)).toEqual(people(3000));
});

test('closing waits for a write that is under way', async () => {
  const { vault, slow, append } = await twoClients();
  const appending = append(slow, 3000);
  await slow.close();
  expect(await exported(vault, 't')).toHaveLength(3001);
  await appending;
  await expect(slow.tables()).rejects.toThrow(/closed/);
});

test('of two clients that create a vault at once, one wins', async () => {
  const options = { store: new MemoryStore(), stateDir: false as const };
  const results = await Promise.allSettled(
    [0, 1].map(() => Vault.create({ ...options, key: generateKey() })),
  );
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  await expect(Vault.create({ ...options, key: generateKey() })).rejects.toThrow(/already a vault/);
});
