import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryStore } from '../../server-mock/index.js';
import { generateKey, InputError, Vault } from '../../src/index.js';
import { rethrowInLibraryTerms } from '../../src/vault/calls/advice-terms.js';
import { people, tracedVault } from '../support/vault.js';

function inLibraryTerms(message: string) {
  const error = new InputError(message);
  expect(() => rethrowInLibraryTerms(error)).toThrow(error);
  return error.message;
}

test.each([
  ['use --max-rows all --plan segmented', "use `maxRows: 'all', plan: 'segmented'`"],
  ['use --memory 80MiB, or raise --memory', 'use `memory: 80 * 2 ** 20`, or raise `memory`'],
  ['give --no-header or --header-rows', 'give `header: false` or `headerRows`'],
  ['--alter --type "a b=text" reads it', '`alter: true, types: { "a b": \'text\' }` reads it'],
  ['run `hushtable verify --accept-restore`', 'run `Vault.open({ acceptRestore: true })`'],
  ['--date-order dmy, mdy or ymd', "`dateOrder: 'dmy'`, `'mdy'` or `'ymd'`"],
  ['--records . makes one row', "`records: '.'` makes one row"],
  ['run `hushtable gc`', 'run `vault.gc()` or `hushtable gc`'],
  ['there is no column "a --memory"', 'there is no column "a --memory"'],
])('%s', (message, expected) => expect(inLibraryTerms(message)).toBe(expected));

test('every flag that the library mentions has a name in it', () => {
  const files = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter(
    (file) => file.endsWith('.ts') && !/^cli|advice-terms/.test(file),
  );
  const advice = files.flatMap((file) => {
    const code = readFileSync(`src/${file}`, 'utf8').replace(/^\s*(\/[/*]|\*).*/gm, '');
    const found = code.matchAll(
      /hushtable [a-z]+ --[a-z-]+|(?<=[a-z,:;] |['`]|['`]\()--[a-z-]{3,}(?<!--this)(?![a-z])/g,
    );
    return [...found].map(([text]) => (text.startsWith('--') ? text : `\`${text}\``));
  });
  expect(advice.length).toBeGreaterThan(50);
  expect([...new Set(advice)].map(inLibraryTerms).filter((text) => text.includes('--'))).toEqual(
    [],
  );
});

test("a query's error names options, in its stack too", async () => {
  const { vault, run } = await tracedVault();
  await vault.import('t', people(300));
  const { error } = await run('SELECT id FROM t WHERE id < 20', { maxRows: 5 });
  expect(error.message).toContain('`maxRows: 32`');
  expect(error.stack).not.toContain('--max-rows');
});

test('notes name options, as they are made and as they are kept', async () => {
  const { vault } = await tracedVault();
  const csv = Buffer.from('a;b\n1;01/02/2024\n');
  const preview = await vault.preview('t', csv);
  const imported = await vault.import('t', csv);
  const kept = [imported.table, await vault.describe('t'), ...(await vault.tables())];
  for (const { notes } of [preview, imported, ...kept, await vault.vacuum('t')]) {
    expect(notes.join()).toContain("`dateOrder: 'dmy'`");
    expect(notes.join()).not.toContain('--');
  }
  const { alternatives } = await vault.explain('SELECT * FROM t');
  expect(alternatives[0]).toMatchObject({ caveat: "with `maxRows: 'all'`" });
});

test("warnings and a fault's advice name calls", async () => {
  const [store, key, warnings] = [new MemoryStore(), generateKey(), [] as string[]];
  const first = await Vault.create({ store, key, stateDir: false });
  await first.import('t', people(3));
  const damage = async (prefix: string) => {
    const objects = [];
    for await (const object of store.list(prefix)) objects.push(object);
    const name = objects.findLast(({ name }) => !name.includes('.'))!.name;
    await store.put(name, new Uint8Array(100));
  };
  await damage('tables/');
  const advice = expect.stringContaining('`vault.export(table, { salvage: true })`');
  await expect(first.verify()).rejects.toMatchObject({ faults: [{ advice }] });
  expect((await first.repair()).remaining).toMatchObject([{ advice }]);

  await damage('manifests/');
  await Vault.open({ store, key, stateDir: false, onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringContaining('`vault.repair()`')]);
});
