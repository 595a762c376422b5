import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { generateKey, Vault } from '../../src/index.js';
import { FolderStore } from '../../src/store/folder/folder.js';
import { bytes } from './contract.js';

afterEach(() => void vi.restoreAllMocks());
const folder = () => fs.mkdtempSync(join(tmpdir(), 'locks-'));
const refuse = () => {
  throw Object.assign(new Error('operation not permitted'), { code: 'EPERM' });
};

it.each([
  ['renameSync', false],
  ['linkSync', true],
  ['unlinkSync', true],
] as const)('writes in spite of one EPERM from %s', async (call, ifAbsent) => {
  const store = new FolderStore(folder());
  const spy = vi.spyOn(fs, call).mockImplementationOnce(refuse);
  expect(await store.put('a', bytes('a'), { ifAbsent })).toBe(true);
  expect(spy.mock.results[0].type).toBe('throw');
  expect(await store.get('a')).toEqual(bytes('a'));
});

it('reports a refusal that lasts, and keeps the old object', async () => {
  const store = new FolderStore(folder());
  await store.put('a', bytes('old'));
  vi.spyOn(fs, 'renameSync').mockImplementation(refuse);
  await expect(store.put('a', bytes('new'))).rejects.toThrow(/permission denied/);
  expect(await store.get('a')).toEqual(bytes('old'));
});

it('says that commits need hard links, where there are none', async () => {
  vi.spyOn(fs, 'linkSync').mockImplementation(refuse);
  const options = { store: folder(), key: generateKey(), stateDir: false } as const;
  await expect(Vault.create(options)).rejects.toThrow(/^(?!.*another bucket).*need hard links/);
});
