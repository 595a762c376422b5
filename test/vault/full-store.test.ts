import { expect, onTestFinished, test, vi } from 'vitest';
import { Vault, type MemoryStore } from '../../src/index.js';
import { bytesIn, namesIn, withCapacity } from '../support/stores.js';
import { exported, intercepted, KiB, people, tracedVault } from '../support/vault.js';

const LEFTOVER = `tables/${'a'.repeat(24)}/0`;
const HOUR = 3_600_000;

async function setUp() {
  const setup = await tracedVault({ memory: 256 * KiB });
  await setup.vault.import('kept', people(5));
  await setup.vault.gc({ graceMs: 0 });
  const warnings: string[] = [];
  /** The same vault, on a disk that others have filled until `short` bytes must go before any fit. */
  const onFullDisk = (
    short: number,
    store = withCapacity(setup.memory, bytesIn(setup.memory) - short),
  ) => Vault.open({ ...setup.settings, store, onWarning: (text) => warnings.push(text) });
  return { ...setup, warnings, onFullDisk };
}

const GARBAGE: Record<string, (vault: Vault, memory: MemoryStore) => Promise<unknown>> = {
  'a dropped table': (vault) => vault.import('t', people(12_000)).then(() => vault.drop('t')),
  'a killed import': (_, memory) => memory.put(LEFTOVER, new Uint8Array(400 * KiB)),
  'a killed query': (_, memory) =>
    memory.put(`scratch/${'b'.repeat(24)}/0`, new Uint8Array(400 * KiB)),
};

test.each(Object.keys(GARBAGE))('gc frees a disk that is full of %s', async (kind) => {
  for (const short of [0, 200 * KiB]) {
    const { vault, memory, onFullDisk, warnings } = await setUp();
    const tidy = bytesIn(memory);
    await GARBAGE[kind](vault, memory);
    const full = await onFullDisk(short);
    await expect(full.drop('kept')).rejects.toThrow(/disk is full.*`vault.gc\(\)`/);
    expect((await full.gc({ graceMs: 0 })).removed.bytes).toBeGreaterThan(300 * KiB);
    expect([bytesIn(memory), warnings]).toEqual([tidy, []]);
    await full.import('next', people(1));
    await full.verify();
    expect(await exported(full, 'kept')).toEqual(people(5));
  }
});

test('on a disk that stays full, gc removes what it can, says so, and leaves a sound vault', async () => {
  const { vault, memory, onFullDisk, warnings } = await setUp();
  await GARBAGE['a dropped table'](vault, memory);
  await (await onFullDisk(Infinity)).gc({ graceMs: 0 });
  expect(warnings).toEqual([expect.stringMatching(/removed all that it can.*disk is full/)]);
  expect(namesIn(memory, /^tables/)).toHaveLength(1);
  expect(await vault.history()).toHaveLength(1);
  await vault.verify();
});

test('a full disk does not shorten the grace, and an upload goes only if nothing else makes room', async () => {
  const { vault, memory, settings, onFullDisk } = await setUp();
  await GARBAGE['a dropped table'](vault, memory);
  await memory.put(LEFTOVER, new Uint8Array(400 * KiB));
  const before = namesIn(memory, /./);
  await (await onFullDisk(0)).gc({ graceMs: HOUR });
  expect(namesIn(memory, /./)).toEqual(before);

  const requests: string[] = [];
  const store = intercepted(withCapacity(memory, bytesIn(memory) - 200 * KiB), (method, name) =>
    requests.push(`${method} ${name}`),
  );
  await (await Vault.open({ ...settings, store })).gc({ graceMs: 0 });
  const committed = requests.findIndex((request) => request.startsWith('PUT manifests/'));
  expect(committed).toBeGreaterThan(0);
  expect(requests.indexOf(`DELETE ${LEFTOVER}`)).toBeGreaterThan(committed);
});

test.each([0, Infinity])(
  'a version whose pages gc took cannot be restored, though a fast server clock makes it look recent (%d bytes short)',
  async (short) => {
    const { vault, memory, onFullDisk } = await setUp();
    await GARBAGE['a dropped table'](vault, memory);
    for (const name of namesIn(memory, /^history/)) memory.objects.get(name)!.modified += 2 * HOUR;
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 2 * HOUR });
    onTestFinished(() => void vi.useRealTimers());
    await (short === 0 ? vault : await onFullDisk(short)).gc();
    expect(namesIn(memory, /^tables/)).toHaveLength(1);
    await expect(vault.restore(3)).rejects.toThrow(/no longer kept/);
    expect((await vault.history()).map(({ version }) => version).slice(-2)).toEqual([4, 2]);
  },
);
