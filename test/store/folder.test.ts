import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { FolderStore } from '../../src/store/folder/folder.js';
import { bytes, names } from './contract.js';

let root: string;
let store: FolderStore;
beforeEach(() => {
  root = join(fs.mkdtempSync(join(tmpdir(), 'folder-')), 'store');
  store = new FolderStore(relative('.', root));
});
afterEach(() => void vi.restoreAllMocks());

it('has an absolute location, and creates nothing until it writes', async () => {
  expect(store.location).toBe(root);
  expect(await store.get('a/b')).toBeUndefined();
  expect(await names(store)).toEqual([]);
  await store.delete(['a/b']);
  expect(fs.existsSync(root)).toBe(false);
});

it.each(['../x', 'a/../../x', '/etc/x', 'a//b', 'a\\b', '.', '', 'A', 'a\0', 'a\n'])(
  'refuses the name %j',
  async (name) => {
    for (const call of [store.get(name), store.put(name, bytes('')), store.delete([name])].map(
      (promise) => promise.catch((error) => error),
    )) {
      expect(await call).toMatchObject({ code: 'BAD_INPUT' });
    }
  },
);

it('refuses a prefix that escapes, and a file in place of the folder', async () => {
  await expect(names(store, '../')).rejects.toMatchObject({ code: 'BAD_INPUT' });
  fs.writeFileSync(root, '');
  await expect(names(store)).rejects.toThrow(/a file is in the way/);
  await expect(store.put('a', bytes(''))).rejects.toThrow(/a file is in the way/);
});

it('keeps an unfinished write under tmp/, and survives its being collected', async () => {
  const data = Buffer.alloc(1 << 20, 'x');
  const write = store.put('tables/a', data);
  const unfinished = fs.readdirSync(join(root, 'tmp')).map((name) => `tmp/${name}`);
  expect(unfinished).toHaveLength(1);
  expect(fs.existsSync(join(root, 'tables/a'))).toBe(false);
  await Promise.all([store.delete(unfinished), write]);
  expect(data.equals((await store.get('tables/a'))!)).toBe(true);

  fs.writeFileSync(join(root, unfinished[0]), 'left by a crash');
  expect(await names(store, 'tmp/')).toEqual(unfinished);
});

it('syncs a file before it has its name, then each folder above it, unless it is scratch', async () => {
  const path = join(root, 'a/b');
  const synced: [inode: number, named: boolean][] = [];
  vi.spyOn(fs, 'fsync').mockImplementation((file, done) => {
    synced.push([fs.fstatSync(file).ino, fs.existsSync(path)]);
    done(null);
  });
  await store.put('scratch/a', bytes('a'), { scratch: true });
  expect(synced).toEqual([]);
  await store.put('a/b', bytes('b'));
  const paths = [path, join(root, 'a'), root, join(root, '..')];
  expect(synced).toEqual(paths.map((each) => [fs.statSync(each).ino, each !== path]));
});

it('names a full disk, and leaves the old object whole', async () => {
  await store.put('a', bytes('old'));
  vi.spyOn(fs, 'writeSync').mockImplementationOnce(() => {
    throw Object.assign(new Error(), { code: 'ENOSPC' });
  });
  await expect(store.put('a', bytes('new'))).rejects.toThrow(/cannot write a in .*disk is full/);
  expect(await store.get('a')).toEqual(bytes('old'));
  expect(await names(store)).toEqual(['a']);
});

it('removes the folders that become empty, and no others', async () => {
  for (const name of ['a/b/c/1', 'a/d/1']) await store.put(name, bytes(''), { scratch: true });
  await store.delete(['a/b/c/1']);
  expect(fs.readdirSync(join(root, 'a'))).toEqual(['d']);
  await store.delete(['a/d/1']);
  expect(fs.readdirSync(root)).toEqual(['tmp']);
});

it('gives each name to one of several processes, while they empty a shared folder', async () => {
  const script = `
    const { FolderStore } = await import('./src/store/folder/folder.ts');
    const store = new FolderStore(process.argv[1]);
    const [mine, won] = [Buffer.from(process.argv[2]), []];
    await store.put('ready/' + mine, mine);
    while (!(await store.get('ready/0')) || !(await store.get('ready/1')));
    for (let i = 0; i < 200; i++) {
      if (await store.put('won/' + i, mine, { ifAbsent: true, scratch: true })) won.push(i);
      await store.put('shared/deep/' + mine, mine, { scratch: true });
      if (!(await store.get('shared/deep/' + mine))) throw new Error('a write was lost');
      await store.delete(['shared/deep/' + mine]);
    }
    console.log(JSON.stringify(won));`;
  const run = async (id: string) => {
    const flags = ['--import', 'tsx', '--input-type=module', '-e', script, root, id];
    const { stdout } = await promisify(execFile)(process.execPath, flags, { timeout: 60_000 });
    return JSON.parse(stdout) as number[];
  };
  const won = await Promise.all(['0', '1'].map(run));
  expect(won.flat()).toHaveLength(200);
  for (const [id, numbers] of won.entries()) {
    for (const number of numbers) expect(await store.get(`won/${number}`)).toEqual(bytes(`${id}`));
  }
});
