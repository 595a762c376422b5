// Files that a reader could take wrongly with no error. Each is read rightly, or has a note.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { workbook } from './archives.js';
import { columnsOf, fixture, folder, open, read, readExactly, refusal } from './read.js';

describe('a header that comes again, as in files joined end to end', () => {
  test.each(['id,name', '\ufeffid,name', '\ufeff"id","name"'])('is skipped: %j', async (again) => {
    const text = `id,name\n1,a\n${again}\n2,b\n${again}\n3,c\n`;
    for (const into of [undefined, columnsOf({ id: 'integer', name: 'text' })]) {
      const { rows, notes } = await read(text, {}, { into });
      expect(rows.flat()).toEqual([1, 'a', 2, 'b', 3, 'c']);
      expect(notes).toMatch(/^Skipped 2 repeats of the header, from line 3 on [^\n]*$/);
    }
  });

  test('is kept, with a note, where it could be a row', async () => {
    const numbers = 'id,name\n1,a\nid,name\n';
    for (const { rows, notes } of [
      await read('id,name\nx,a\nid,name\n'),
      await read(numbers, { headerRows: 1 }),
      await read(numbers, { types: { id: 'text' } }),
    ]) {
      expect(rows[1]).toEqual(['id', 'name']);
      expect(notes).toContain('Kept 1 repeat of the header, from line 3 on');
    }
  });

  test('is no concern of a file with no header', async () => {
    const text = 'a,2024-01-31\na,2024-01-31\na,2024-01-31\n';
    expect((await read(text)).rows).toHaveLength(3);
    expect((await read(text, { header: false })).rows).toHaveLength(3);
  });
});

test('--null takes the numbers of JSON and of a workbook by value', async () => {
  const json = '[{"a": -999}, {"a": -999.0}, {"a": 999}, {"a": "-999"}]';
  expect((await read(json, { nullText: '-999' })).rows.flat()).toEqual([null, null, 999, null]);
  const sheet = workbook([['a'], [-999], [[-999, '0.00']], [3]]);
  expect((await read(sheet, { nullText: '-999' })).rows.flat()).toEqual([null, null, 3]);
  const ids = '[{"a": 9007199254740993}, {"a": 9007199254740992}, {"a": 0}]';
  const { rows } = await read(ids, { nullText: ['9007199254740993', '', 'NA'] });
  expect(rows.flat()).toEqual([null, 2n ** 53n, 0]);
});

test('two stray quotes that swallow the rows between them get a note', async () => {
  const text = 'id\ttitle\n1\t"Hello\n2\tplain\n3\tWorld"\n4\tx\n';
  expect((await read(text)).notes).toMatch(/lines 2 to 4 into one row.*--no-quotes/);
  expect((await read(text, { quotes: false })).rows).toHaveLength(4);
  expect((await read('id,address\n1,"5 High St\nLeeds, UK\nEurope"\n')).notes).toBe('');
});

test('a rare separator gets a note', async () => {
  expect((await read('id\x01name\n1\x01ann\n')).notes).toMatch(/"\\u0001".*--delimiter/);
  expect((await read('range\n1~2\n3~4\n')).notes).not.toContain('--delimiter');
});

test("one file's decimal mark says nothing of a file with another separator", async () => {
  for (const files of [
    { 'a.csv': 'id;x\n1;1,5\n', 'b.csv': 'id,x\n2,1.250\n' },
    { 'a.csv': 'id,x\n1,1.5\n', 'b.csv': 'id;x\n2;1.250\n' },
  ]) {
    const { types, notes } = await read([folder(files)]);
    expect(types[1]).toBe('text');
    expect(notes).toMatch(/whether "1.250" has a decimal point or comma \("b.csv", line 2\)/);
    expect(await refusal([folder(files)], { types: { x: 'decimal' } })).toContain('--decimal');
  }
  const alike = folder({ 'a.csv': 'id;x\n1;1,5\n', 'b.csv': 'id;x\n2;1.250\n' });
  expect((await read([alike])).rows.flat()).toEqual([1, 1.5, 2, 1250]);
});

test("points that look like thousands get a note, whatever another column's show", async () => {
  const { notes } = await read('price;day\n1.200;13.01\n980;14.01\n');
  expect(notes).toMatch(/"price" is read with a decimal point, as in "1.200".*--decimal/);
  expect(notes).not.toContain('"day"');
});

test('durations and periods keep their meaning in every Parquet file of a folder', async () => {
  const file = readFileSync(fixture('pandas-types.parquet'));
  const one = await read(file);
  const two = await read([folder({ 'a.parquet': file, 'b.parquet': file })]);
  expect(one.types).toEqual(expect.arrayContaining(['interval', 'date']));
  expect(two).toMatchObject({ types: one.types, rows: [...one.rows, ...one.rows] });
});

test('a decimal comma in an interval is refused', async () => {
  const options = { types: { x: 'interval' } } as const;
  expect(await refusal('id;x\n1;1,5 hours\n', options)).toContain('"1,5 hours" does not fit');
  expect((await read('id;x\n1;1 day, 5 hours\n', options)).rows[0][1]).toBe('1 day 05:00:00');
});

test('a unit in a number format makes no date', async () => {
  const formats = ['#,##0.00 CHF', '0.00 USD', '0.00 m', 'hh:mm:ss.000'];
  const sheet = workbook([[...'abcd'], formats.map((format) => [0.5, format])]);
  expect((await readExactly(sheet)).rows).toEqual([['0.50', '0.50', '0.50', '12:00:00']]);
});

test('times that are moved to UTC get a note under a given type too', async () => {
  const text = 'at\n2024-01-31 09:30\n2024-01-31T09:30:00+02:00\n';
  const into = columnsOf({ at: 'timestamp' });
  for (const { rows, notes } of [
    await read(text, {}, { into }),
    await read(text, { types: { at: 'timestamp' } }),
  ]) {
    expect(rows.flat()).toEqual(['2024-01-31T09:30:00', '2024-01-31T07:30:00']);
    expect(notes).toMatch(/to UTC, as in "2024-01-31T09:30:00\+02:00"/);
  }
});

test('ids that a spreadsheet has shortened get a note', async () => {
  expect((await open('card\n12345\n4.11111E+15\n')).notes.join()).toContain('last digits');
  expect((await open('mass\n0.5\n4.11111E+15\n')).notes).toEqual([]);
});

test('a row of totals in an append names --skip-footer', async () => {
  const into = columnsOf({ id: 'integer', x: 'integer' });
  expect(await refusal('id,x\n1,2\nTotal,2\n', {}, { into })).toContain('--skip-footer 1');
});
