import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { generateKey, KeyError, StoreError, Vault } from '../../src/index.js';
import { exported, intercepted, KiB, people, rowsOf, tracedVault } from '../support/vault.js';

test(
  'keys and passphrases come and go with no upload, and the last one stays',
  { tags: ['slow'] },
  async () => {
    const { vault, memory, settings, observe } = await tracedVault();
    await vault.import('t', people(5));
    const [first] = await vault.keys();
    const firstSlot = memory.objects.get('manifests/0000000000000002')!.data.subarray(12, 104);
    await expect(vault.removeKey(first.id)).rejects.toThrow(/last key/);
    await expect(vault.addKey({ key: settings.key })).rejects.toThrow(/already/);

    const { value: added, trace } = await observe(() =>
      vault.addKey({ passphrase: 'caf\u00e9 horse' }),
    );
    expect(trace.every(({ name }) => /^(manifests|history)\//.test(name))).toBe(true);
    await vault.removeKey(first.id);
    const holdsSlot = (data: Uint8Array) => Buffer.from(data).includes(Buffer.from(firstSlot));
    expect([...memory.objects].filter(([, { data }]) => holdsSlot(data))).toEqual([]);
    await expect(Vault.open(settings)).rejects.toBeInstanceOf(KeyError);

    const again = await Vault.open({ ...settings, key: undefined, passphrase: 'cafe\u0301 horse' });
    expect(await exported(again, 't')).toEqual(people(5));
    expect(await again.keys()).toEqual([{ id: added!.id, kind: 'passphrase', current: true }]);
  },
);

test('a wrong, missing or malformed key is a KeyError that does not repeat it', async () => {
  const { settings } = await tracedVault();
  for (const secret of [
    { key: generateKey() },
    { key: new Uint8Array(16) },
    { key: 'hunter2' as never },
    { key: undefined },
    { key: undefined, passphrase: 'hunter2' },
    { key: undefined, keyFile: '/no/such/file' },
  ]) {
    const error = await Vault.open({ ...settings, ...secret }).catch((error) => error);
    expect(error).toMatchObject({ code: 'WRONG_KEY', exitStatus: 4 });
    expect(error.stack).not.toContain('hunter2');
  }
});

test('logging a vault or a result shows no secret', async () => {
  const { vault, settings } = await tracedVault({
    credentials: { accessKeyId: 'a', secretAccessKey: 'hunter2' },
  });
  const result = await vault.query('SELECT 1');
  const logged =
    inspect([vault, result], { depth: null, showHidden: true }) + JSON.stringify([vault, result]);
  expect(logged).toContain('rowCount');
  expect(logged).not.toMatch(/hunter2|masterKey|Uint8Array/);
  const hex = Buffer.from(settings.key).toString('hex');
  await expect(Vault.open({ ...settings, key: undefined, keyFile: hex })).rejects.toThrow(
    /not the key itself$/,
  );
});

test('a reader who may write only scratch can read and check everything but an index', async () => {
  const { vault, memory, settings } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(50), { sketch: 1, key: 'id' });
  await vault.index('t', 'id');
  const key = generateKey();
  await vault.addKey({ key });
  let writable = /^$/;
  const store = intercepted(memory, (method, name) => {
    if (/PUT|DELETE/.test(method) && !writable.test(name)) throw new StoreError('access denied');
  });
  const reader = await Vault.open({ ...settings, store, key });
  await reader.verify();
  expect([(await reader.history()).length, await reader.diff('t', people(50))]).toEqual([4, []]);
  expect(await exported(reader, 't')).toEqual(people(50));

  writable = /^scratch\//;
  const select = (plan: 'segmented' | 'index') =>
    rowsOf(reader, 'SELECT * FROM t WHERE id < 9 ORDER BY id', { plan, maxRows: 9 });
  expect(await select('segmented')).toEqual(people(9));
  await expect(select('index')).rejects.toThrow(/access denied/);
  await expect(reader.drop('t')).rejects.toThrow(/access denied$/);
});
