import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import type { ReadOptions } from '../../src/formats/index.js';
import { columnsOf, read, refusal } from './read.js';

describe('the first row', () => {
  test.each([
    '13.01.2025;-3,20;KIOSK\n14.01.2025;2100,00;LOHN\n',
    '2025-01-13,,KIOSK\n2025-01-14,5.00,PAYROLL\n',
    '2025-01-13,12.50,KIOSK\n',
    '5.1,3.5,1.4,setosa\n4.9,3.0,1.4,setosa\n',
    'ann,$12.50\nbob,$7.25\n',
    '1,ann\n2,bob\n3,cid\n',
  ])('of %j is data, unless --header says otherwise', async (text) => {
    const lines = text.trim().split('\n').length;
    expect(await read(text)).toMatchObject({
      rows: { length: lines },
      notes: expect.stringContaining('--header'),
    });
    expect((await read(text, { header: true })).rows).toHaveLength(lines - 1);
  });

  test.each([
    'country,2019,2020\nNO,1.5,2.5\nSE,3,4\n',
    '2019,2020\n1500,2500\n17,2001\n',
    'country,1/22/20,1/23/20\nNO,1,2\nSE,3,4\n',
    'name,city\nann,Oslo\nbob,Rome\n',
    ',a,b\n0,x,1\n1,y,2\n',
  ])('of %j is the header', async (text) => {
    const { rows, notes } = await read(text);
    expect(rows).toHaveLength(2);
    expect(notes).not.toMatch(/header/);
  });

  test.each([
    'size,0.5,1.0\nA,1.5,2.5\nB,1.1,2.1\n',
    'test,0.10,0.05,0.01\nt,1.28,1.64,2.33\nz,1.30,1.70,2.40\n',
    'class,0.95\nA,0.91\nB,0.85\n',
    'stop,08:00,09:00\nA,08:05,09:05\nB,08:10,09:10\n',
    '17,ann\n29,bob\n5,cid\n',
    'ann@example.org,Oslo\nbob@example.org,Rome\ncid@example.org,Bern\n',
    '2025-01-13,pending\n2025-01-14,5.00\n2025-01-15,6.00\n',
  ])('of %j is in doubt, and stays the header with a note', async (text) => {
    expect(await read(text)).toMatchObject({
      rows: { length: 2 },
      notes: expect.stringContaining('--no-header'),
    });
  });
});

describe('what stands above the header', () => {
  const TABLE = 'Day,Text,Amount\n2025-01-13,rent,900\n';
  test.each([
    'Account,123\nMonth,May\n',
    'Account:,1\nFrom:,2025-01-01\nTo:,2025-01-31\nBalance:,12.50\n\n',
    'Claims,,\n,,\nPeriod,January 2025,\n',
    'Period,January 2025,\n',
    ',Claims,\n',
    'Bank,North,Branch,12\n\n',
  ])('%j is skipped', async (above) => {
    expect(await read(above + TABLE)).toMatchObject({
      names: ['Day', 'Text', 'Amount'],
      rows: [['2025-01-13', 'rent', 900]],
      notes: expect.stringContaining('--skip-rows'),
    });
  });

  test('details as wide as the table need a gap, and a start that is no header', async () => {
    expect((await read('Account,17\nMonth,May\n\nName,Sum\nA,1\nB,2\n')).names).toEqual([
      'Name',
      'Sum',
    ]);
    expect(await read('key,value\nhost,a\n\nmode,fast\nport,80\nsize,3\n')).toMatchObject({
      names: ['key', 'value'],
      rows: { length: 4 },
      notes: expect.stringContaining('--skip-rows 3'),
    });
  });

  test.each([
    'name,qty\nann,1\n\nbob,unknown\ncid,3\ndan,4\n',
    'name,qty\n\nann,none given\n\nbob,3\n\ncid,4\n\ndan,5\n',
    ',qty\nann,unknown\nbob,3\ncid,4\ndan,5\n',
  ])('no row of %j is taken for a title', async (text) => {
    expect((await read(text)).rows).toHaveLength(4);
  });

  test('a table of words gets a note', async () => {
    const { notes } = await read('Staff,,\nPeriod,May,\nName,City,Role\nann,Oslo,cook\n');
    expect(notes).toContain('--skip-rows 2');
  });

  test("an existing table's names show where the header is", async () => {
    const into = columnsOf({ Name: 'text', City: 'text' });
    const { rows } = await read('Period,May\nBy,Anna\nname,city\nann,Oslo\n', {}, { into });
    expect(rows).toEqual([['ann', 'Oslo']]);
  });
});

test('rows of units are pointed out, and a drawn line is skipped', async () => {
  const units = 'day,temp\n,°C\n2025-01-13,1.5\n';
  expect((await read(units)).notes).toContain('--header-rows 2');
  expect((await read(units, { headerRows: 2 })).rows).toEqual([['2025-01-13', 1.5]]);
  expect((await read('id,name\n--,----\n1,ann\n\n(1 rows affected)\n')).rows).toEqual([[1, 'ann']]);
});

describe('what stands below the last row', () => {
  const TABLE = 'day;n;m\n2025-01-13;2;3\n2025-01-14;4;5\n';
  const count = async (text: string, options?: ReadOptions) =>
    (await read(text, options)).rows.length;

  test.each(['\nSource: bank\n', ';;\nSource: bank;;\nPrinted today;;\n', '\nTotal;6\n\n\n'])(
    '%j is a footer',
    async (below) => {
      expect(await read(TABLE + below)).toMatchObject({
        types: ['date', 'integer', 'integer'],
        rows: { length: 2 },
        notes: expect.stringContaining('--skip-footer 0'),
      });
    },
  );

  test.each(['The Lord of the Rings', 'Alien: Romulus'])(
    '%j with no rating is a row',
    async (title) => {
      const { rows } = await read(`title,rating\nUp,8\nCars,7\n\n${title},\n`);
      expect(rows.at(-1)).toEqual([title, null]);
    },
  );

  test('a short last row may be a file cut short, so it is refused', async () => {
    expect(await refusal(`${TABLE}End of report\n`)).toMatch(/line 4.*--skip-footer/);
    expect(await refusal(`${TABLE}\n2025-01-15;6\n`)).toMatch(/line 5.*--short-rows/);
    expect(await refusal(`${TABLE}\nSource: bank\n2025-01-15;6;7\n`)).toMatch(/line 5 has 1 field/);
    expect(await refusal(`${TABLE}\nSource: bank\n`, { skipFooter: 0 })).toMatch(/line 5/);
  });

  test('--skip-footer counts lines back from the last that is not blank', async () => {
    expect(await count(`${TABLE}End of report\n\n\n`, { skipFooter: 1 })).toBe(2);
    expect(await count(`${TABLE}\nEnd of report`, { skipFooter: 2 })).toBe(2);
    expect(await count(`${TABLE}\nEnd of report`, { skipFooter: 3 })).toBe(1);
    expect(await count('a,b\n1,2\n,\nEnd,\n', { skipFooter: 1 })).toBe(1);
  });

  test('the note on a row of totals gives the count that leaves it out', async () => {
    const text = `${TABLE}Summe;6;8\n\nSource: bank\n`;
    expect((await read(text)).notes).toContain('--skip-footer 3');
    expect(await count(text, { skipFooter: 3 })).toBe(2);
  });
});

describe('backslashes', () => {
  const second = async (text: string, options?: ReadOptions) =>
    (await read(`a,b\n${text}\n`, options)).rows.map((row) => row[1]);

  test('are escapes only where the file can be read in no other way', async () => {
    expect(await second('1,"30\\""\n2,"C:\\new\\\\"')).toEqual(['30"', 'C:\\new\\']);
    expect(await second('1,x\\,y')).toEqual(['x,y']);
    expect(await second('1,"C:\\dir\\"\n2,\\N')).toEqual(['C:\\dir\\', '\\N']);
  });

  test('late in a file, the error names the flag', async () => {
    const text = `${'1,"x"\n'.repeat(2000)}2,"30\\" wide"`;
    expect(await refusal(`a,b\n${text}`)).toMatch(/line 2002.*--escape backslash/);
    expect((await second(text, { escape: 'backslash' })).at(-1)).toBe('30" wide');
  });

  test("the flag reads a database's dump", async () => {
    const dump = '1,\\N\n2,x\\ny\\tz\n3,x\\\ny';
    expect(await second(dump, { escape: 'backslash' })).toEqual([null, 'x\ny\tz', 'x\ny']);
    expect(await refusal(`a,b\n${dump}\n4`, { escape: 'backslash' })).toMatch(/^line 6 /);
  });
});

test('spaces set columns apart where values show it, and otherwise the note names the flag', async () => {
  expect((await read('  x    y\n 1.0  2.0 \n10.5\t20.5\n')).rows[1]).toEqual([10.5, 20.5]);
  expect((await read('name        qty\nMara Voss     3\n')).rows).toEqual([['Mara Voss', 3]]);
  const doubtful = 'name qty\nMara 3\nIlo 4\n';
  expect(await read(doubtful)).toMatchObject({
    names: ['name qty'],
    notes: expect.stringContaining('--delimiter spaces'),
  });
  const quoted = await read('name qty\n"Mara Voss"  3\n', { delimiter: 'spaces' });
  expect(quoted.rows).toEqual([['Mara Voss', 3]]);
  expect((await read('a b c\n1  3\n', { delimiter: ' ' })).rows).toEqual([[1, null, 3]]);
  expect(await read('start time\n2024-01-01 09:00\n')).toMatchObject({
    types: ['timestamp'],
    notes: '',
  });
});

test('endless blank lines are named as the cause', { tags: ['slow'] }, async () => {
  const blank = gzipSync(Buffer.alloc(2 ** 20, '\n'));
  const many = Array(40).fill(blank);
  expect(await refusal(blank)).toMatch(/only blank lines/);
  expect(await refusal(Buffer.concat(many))).toMatch(/nothing but blank lines in the 32 MiB/);
  expect(await refusal(Buffer.concat([gzipSync('a,b\n1,2\n'), ...many]))).toMatch(/blank lines/);
});
