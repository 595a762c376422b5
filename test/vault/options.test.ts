import { expect, test } from 'vitest';
import { generateKey, InputError, MemoryStore, Vault } from '../../src/index.js';

async function withHistory() {
  const store = new MemoryStore();
  const vault = await Vault.create({ store, key: generateKey(), stateDir: false });
  await vault.import('a', [{ n: 1 }]);
  await vault.import('b', [{ n: 2 }]);
  return vault;
}

test.each([['a'], [{ tables: ['a'] }], [null]])(
  'restore refuses %j, and does not restore every table',
  async (options) => {
    const vault = await withHistory();
    await expect(vault.restore(2, options as never)).rejects.toThrow(InputError);
    expect((await vault.tables()).map(({ name }) => name)).toEqual(['a', 'b']);
  },
);

test('gc refuses a grace period that it would not have honoured', async () => {
  const vault = await withHistory();
  for (const options of [604_800_000, '7d', { grace: '7d' }, { gracePeriod: 1 }, null]) {
    await expect(vault.gc(options as never)).rejects.toThrow(/graceMs/);
  }
  const shared = { graceMs: 0, maxRows: 5 };
  expect((await vault.gc(shared)).forgottenVersions).toBeGreaterThan(0);
});

test.each([[7], ['Ada'], [null]])('a bare parameter %j gets a clear error', async (value) => {
  const vault = await withHistory();
  for (const call of ['query', 'explain'] as const) {
    const calling = vault[call]('SELECT * FROM a WHERE n = $1', value as never);
    await expect(calling).rejects.toThrow(/an array of parameters/);
  }
});
