/** Files of the kinds that people's own systems export, each through a vault to its right answer. */
import { fileURLToPath } from 'node:url';
import { beforeEach, expect, test } from 'vitest';
import { generateKey, MemoryStore, Vault, type ImportOptions } from '../../src/index.js';
import { fixture } from './read.js';

let vault: Vault;
beforeEach(async () => {
  vault = await Vault.create({ store: new MemoryStore(), key: generateKey(), stateDir: false });
});

const path = (name: string) => fileURLToPath(fixture(name));
async function load(names: string | string[], options: ImportOptions = {}) {
  const how = { replace: !options.append, ...options };
  const { notes } = await vault.import('t', [names].flat().map(path), how);
  return notes.join('\n');
}
async function rows(sql = 'SELECT * FROM t') {
  return (await vault.query(sql, { rowMode: 'array', decimals: 'string' })).toArray();
}
const column = async (name: string) => (await rows(`SELECT ${name} FROM t`)).flat();
const names = async () => (await vault.describe('t')).columns.map(({ name }) => name);
const JANUARY = [
  [1, 'rent', 900],
  [2, 'bus', 40],
];

test("February's 1.200 follows January's decimal comma", async () => {
  await load('de-jan.csv');
  expect(await load('de-feb.csv', { append: true })).toMatch(/earlier files.*`decimal/);
  expect(await column('"Betrag"')).toEqual(['1200.50', '3.20', '1200', '40']);
});

test('whole numbers with points between thousands are not taken for fractions', async () => {
  expect(await load('eu-whole.csv')).toMatch(/kept as text.*`decimal/);
  expect(await column('"Einwohner"')).toEqual(['12.500', '980', '1.200']);
  await load('eu-whole.csv', { decimal: ',' });
  expect(await column('"Einwohner"')).toEqual([12500, 980, 1200]);
});

test('a statement with no header keeps its first payment', async () => {
  expect(await load('bank-no-header.csv')).toContain('`header: true`');
  expect(await rows('SELECT count(*), sum(column_2) FROM t')).toEqual([[3, '2056.80']]);
});

test('details under a title are not the header', async () => {
  expect(await load('title-keyvalue.csv')).toContain('`skipRows`');
  expect(await names()).toEqual(['Name', 'Day', 'Amount']);
  expect(await column('"Amount"')).toEqual(['12.50', '7.25']);
});

test("a survey's rows of labels are pointed out", async () => {
  expect(await load('survey.csv')).toContain('`headerRows: 3`');
  await load('survey.csv', { headerRows: 3 });
  expect(await names()).toEqual(['StartDate', 'Duration', 'Q1']);
  expect(await rows()).toEqual([
    ['2025-01-13T09:00:00', 95, 9],
    ['2025-01-14T10:00:00', 120, 41],
  ]);
});

test('short years, money and nanoseconds get a note, and are read under --type', async () => {
  expect(await load('two-digit-year.csv')).toContain(`types: { "day": 'date' }`);
  await load('two-digit-year.csv', { types: { day: 'date' } });
  expect(await column('day')).toEqual(['2024-12-30', '2025-01-02', '2025-02-14']);

  expect(await load('dollars.csv')).toContain(`types: { "amount": 'decimal' }`);
  await load('dollars.csv', { types: { amount: 'numeric' } });
  expect(await column('sum(amount)')).toEqual(['1189.50']);

  expect(await load('nanos.jsonl')).toContain(`types: { "time": 'timestamp' }`);
  expect(await load('nanos.jsonl', { types: { time: 'timestamp' } })).toContain('rounded');
  expect(await column('time')).toEqual(['2025-01-13T09:00:00.123457', '2025-01-13T09:00:01.5']);
});

test('a column that has held only NULL takes its type from the first values', async () => {
  await load('jan-emptycol.csv');
  await load('feb-emptycol.csv', { append: true });
  expect(await column('max(refund)')).toEqual(['100.00']);
});

test('a fraction or a new column needs --alter, which the error names', async () => {
  await load('jan.csv');
  await expect(load('feb-decimal.csv', { append: true })).rejects.toThrow('alter: true');
  await load('feb-decimal.csv', { append: true, alter: true });
  expect(await column('sum(amount)')).toEqual(['944.50']);

  await load('jan.csv');
  await expect(load('feb-newcol.csv', { append: true })).rejects.toThrow('alter: true');
  await load('feb-newcol.csv', { append: true, alter: true });
  expect(await column('tag')).toEqual([null, null, 'food']);
});

test('other Latin code pages are recognised, and the note shows words as read', async () => {
  expect(await load('polish.csv')).toMatch(/windows-1250.*"Łódź".*`encoding`/);
  expect(await column('miasto')).toEqual(['Łódź', 'Gdańsk']);
  expect(await load('mac.csv')).toMatch(/macintosh.*"Zürich".*`encoding`/);
  expect(await column('city')).toEqual(['Zürich', 'Málaga']);
});

test.each<[string | string[], unknown[][], ImportOptions?]>([
  [
    'wrapped.json',
    [
      [1, 'Mara Voss', '12.5'],
      [2, 'Ilo Brandt', '7.25'],
    ],
  ],
  [
    'keyed.json',
    [
      ['u1', 'Mara Voss', 31],
      ['u2', 'Ilo Brandt', 45],
    ],
  ],
  [
    'arrays.json',
    [
      ['Eastby', 120],
      ['Norham', 45],
    ],
  ],
  [
    'footer.csv',
    [
      ['2025-01-13', '4.1234', 10],
      ['2025-01-14', '4.2001', 12],
    ],
  ],
  [
    'backslash.csv',
    [
      [1, 'Shelf 30" wide', '19.99'],
      [2, 'The "Oslo" lamp', '24.50'],
    ],
  ],
  [
    'spaces.txt',
    [
      [2024, 1, '3.5'],
      [2024, 2, '4.1'],
    ],
  ],
  [
    ['jan.csv', 'feb.csv'],
    [...JANUARY, [3, 'tea', 4]],
  ],
  ['{jan,feb}.csv', [[3, 'tea', 4], ...JANUARY]],
  [
    'sales',
    [
      [1, 1.5, 2024],
      [2, 2.5, 2024],
      [3, 4, 2025],
    ],
  ],
  [
    'book.xlsx',
    [
      [1, 'Zoë Müller', '19.99', '2024-01-31'],
      [2, 'Anna Berg', '0.1', '2024-02-03'],
    ],
  ],
  ['jan.zip', JANUARY],
  ['jan.csv.zst', JANUARY],
  ['decimal.parquet', [['0.10'], ['0.20'], ['19.99']]],
])('%s', async (files, expected) => {
  await load(files);
  expect(await rows()).toEqual(expected);
});

test('short rows are refused, and the flag that the error names reads them', async () => {
  await expect(load('short-rows.csv')).rejects.toThrow('shortRows: true');
  await load('short-rows.csv', { shortRows: true });
  expect(await column('phone')).toEqual(['555-0101', '555-0102', null]);
});

test('versions come back in both spellings', async () => {
  expect(await load('versions.csv')).toContain(`types: { "version": 'text' }`);
  expect(await column('version')).toEqual(['1.1', '1.10', '1.20']);
});

test("pandas' durations and months keep their meaning, and 32-bit floats get a note", async () => {
  expect(await load('pandas-types.parquet')).toMatch(/"f" has 32-bit floats/);
  expect(await rows('SELECT d, p, f FROM t LIMIT 1')).toEqual([
    ['01:00:00', '2025-01-01', Math.fround(19.99)],
  ]);
  await load('pandas-types.parquet', { types: { d: 'integer', f: 'decimal' } });
  expect(await rows('SELECT d, f FROM t LIMIT 1')).toEqual([[3_600_000_000, '19.99']]);
});
