/** Servers that stop enforcing conditional writes, or never did. */
import { expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { seeded } from '../support/random.js';
import { withConditions } from '../support/stores.js';
import { exported, intercepted, people, tracedVault } from '../support/vault.js';

async function setUp() {
  const memory = new MemoryStore();
  const { server, store } = withConditions(memory);
  const settings = { store, key: generateKey(), stateDir: false as const };
  const vault = await Vault.create(settings);
  await vault.import('t', people(1));
  return { memory, server, store, settings, vault };
}

const append = (vault: Vault, id: number) => vault.import('t', people(1, id), { append: true });

test.each(['ignored', 'refused'] as const)(
  'once conditions are %s, a write is refused with nothing changed, until single-writer mode is on',
  async (conditions) => {
    const { memory, server, settings, vault } = await setUp();
    const before = [...memory.objects];
    server.conditions = conditions;
    await expect(append(vault, 1)).rejects.toThrow(
      /does not enforce conditional writes.*nothing was changed.*`vault.setSingleWriter\(true\)`/,
    );
    await expect(vault.drop('t')).rejects.toMatchObject({ exitStatus: 6 });
    expect([...memory.objects]).toEqual(before);

    const other = await Vault.open(settings);
    await vault.setSingleWriter(true);
    await append(vault, 1);
    await append(other, 2);
    await vault.index('t', 'id');
    await expect(vault.setSingleWriter(false)).rejects.toThrow(/does not enforce/);

    server.conditions = 'enforced';
    await vault.setSingleWriter(false);
    await Promise.all([append(vault, 3), append(other, 3)]);
    expect(await exported(await Vault.open(settings), 't')).toEqual([
      ...people(4),
      ...people(1, 3),
    ]);
    server.conditions = conditions;
    await expect(append(other, 4)).rejects.toThrow(/does not enforce/);
  },
);

test('conditions that lapse at any moment of a race lose no acknowledged row', async () => {
  const outcomes = new Set<string>();
  for (let seed = 0; seed < (process.env.HUSHTABLE_TEST_FULL ? 500 : 30); seed++) {
    const { below } = seeded(seed);
    const { server, store, settings } = await setUp();
    let requestsBeforeLapse = Infinity;
    const racing = intercepted(store, async () => {
      for (let turns = below(4) * below(4); turns > 0; turns--) await new Promise(setImmediate);
      if (--requestsBeforeLapse <= 0) server.conditions = 'ignored';
    });
    const writers = [];
    for (let i = 0; i < 3; i++) writers.push(await Vault.open({ ...settings, store: racing }));
    requestsBeforeLapse = 10 + below(14);
    const results = await Promise.allSettled(writers.map((writer, i) => append(writer, i + 1)));

    const ids = (await exported(await Vault.open(settings), 't')).map(({ id }) => id);
    for (const [i, result] of results.entries()) {
      const outcome =
        result.status === 'fulfilled'
          ? 'committed'
          : /may or may not/.test(result.reason.message)
            ? 'uncertain'
            : 'refused';
      outcomes.add(outcome);
      if (outcome !== 'uncertain') {
        expect(ids.includes(i + 1), `seed ${seed}`).toBe(outcome === 'committed');
      }
    }
  }
  expect(outcomes).toEqual(new Set(['committed', 'refused', 'uncertain']));
});

test('a writer that lost a race asks again before it builds on the winner', async () => {
  const { server, store, settings, vault } = await setUp();
  let lists = -Infinity;
  const slow = intercepted(store, async (method, name) => {
    if (method === 'PUT' && name.startsWith('manifests/') && lists < 0) {
      lists = 0;
      await append(vault, 1);
    }
    if (method === 'LIST' && ++lists === 1) server.conditions = 'ignored';
  });
  await expect(append(await Vault.open({ ...settings, store: slow }), 2)).rejects.toThrow(
    /does not enforce/,
  );
  expect(await exported(vault, 't')).toEqual(people(2));
});

test('a probe whose object gc has taken is no false alarm', async () => {
  const { store, settings, vault } = await setUp();
  let snapshotWrites = 0;
  const slow = intercepted(store, async (method, name) => {
    if (method !== 'PUT' || !name.startsWith('history/') || ++snapshotWrites !== 2) return;
    await append(vault, 1);
    await vault.gc({ graceMs: 0 });
  });
  await (await Vault.open({ ...settings, store: slow })).addKey({ key: generateKey() });
  expect(await vault.keys()).toHaveLength(2);
});

test('a new vault takes only true or false for single-writer mode', async () => {
  await expect(tracedVault({ singleWriter: 'false' })).rejects.toThrow(/true or false/);
});
