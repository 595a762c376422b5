import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { seeded } from '../support/random.js';
import { dataset } from '../support/vault.js';

const bytes = (text: string) => Buffer.from(text, 'latin1');
const stream = (text: string) => Readable.from([bytes(text)], { objectMode: false });
const LONG = `a,b\n${`1,${'x'.repeat(100)}\n`.repeat(2000)}`;

test.each<[string, () => Parameters<Vault['import']>[1], RegExp]>([
  ['a long row', () => bytes('a,b\n"1\n",2\n3,4,5\n'), /line 4 has 3 fields, but line 1 has 2/],
  ['a short row', () => bytes('a,b\r\n1,2\r\n\r\n3\r\n'), /line 4 has 1 field/],
  ['a short header', () => bytes('a,b\n1,2,3\n4,5,6\n'), /line 2 has 3 fields/],
  ['a late ragged row in a stream', () => stream(`${LONG}1,2,3\n`), /line 2002 has 3 fields/],
  ['an unclosed quote', () => bytes('a,b\n1,2\n3,"x\n4,y\n'), /line 3: a quote is not closed/],
  ['a quote closed by the next', () => bytes('a,b\n1,"x\n2,"y"\n'), /line 2: a quote/],
  ['text after a quote', () => bytes('a,b\n1,"x"y\n'), /line 2: a quote.*quotes: false/],
  ['an empty file', () => bytes(''), /empty/],
  ['an empty stream', () => stream(''), /empty/],
  ['blank lines alone', () => bytes('\n \n'), /empty/],
  ['a workbook cut short', () => bytes('PK\x03\x04\x14\0[Content_Types].xml'), /workbook.*as CSV/],
  ['an .xls workbook', () => bytes('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'), /workbook.*as CSV/],
  ['a picture', () => dataset('ffox.png'), /binary/],
  ['random bytes', () => seeded(6).bytes(5000), /binary/],
  ['zeros', () => new Uint8Array(5000), /binary/],
  ['a web page', () => bytes('<!DOCTYPE html>\n<p>Not found</p>\n'), /HTML/],
  ['gzip cut short', () => gzipSync(LONG).subarray(0, -20), /gzip/],
  ['a missing file', () => join(tmpdir(), 'absent.csv'), /absent.csv.*no such file/],
  ['an empty folder', () => mkdtempSync(join(tmpdir(), 'empty-')), /folder .* has no file/],
])('%s is named, and leaves the store as it was', async (_, input, message) => {
  const store = new MemoryStore();
  const vault = await Vault.create({ store, key: generateKey(), stateDir: false, memory: 2 ** 18 });
  await vault.import('old', [{ a: 1, b: 'x' }]);
  const before = new Map(store.objects);
  const attempts = [
    ['new', {}],
    ['old', { append: true }],
    ['old', { replace: true }],
  ] as const;
  for (const [name, options] of attempts) {
    await expect(vault.import(name, input(), options)).rejects.toMatchObject({
      exitStatus: 2,
      message: expect.stringMatching(message),
    });
    expect([...store.objects.keys()]).toEqual([...before.keys()]);
    for (const [key, object] of before) expect(store.objects.get(key)).toBe(object);
  }
});
