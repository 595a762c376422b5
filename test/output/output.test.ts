import { Writable } from 'node:stream';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { writeRows } from '../../src/cli/output/index.js';
import { terminalSafe } from '../../src/cli/output/terminal-safe.js';
import { columnsOf, printed } from '../formats/read.js';

const TEXT = columnsOf({ a: 'text' });
const FORMATS = ['table', 'csv', 'json', 'jsonl'] as const;

describe('CSV', () => {
  test('tells NULL from empty text, and another reader gets the same text', async () => {
    const rows = [
      [null, ''],
      ['a,"b"', ' x\r\ny'],
    ];
    const { text } = await printed(columnsOf({ 'x,y': 'text', z: 'text' }), rows, {
      format: 'csv',
    });
    expect(text).toBe('"x,y",z\n,""\n"a,""b"""," x\r\ny"\n');
    expect(parse(text)[2]).toEqual(rows[1]);
  });

  test('defuses formulas in cells and headers, unless asked not to', async () => {
    const columns = columnsOf({ '=h': 'text' });
    const formulas = ['=1+1', '+A1', '-2+3', '@SUM(A1)', '\tx', '\rx', ' =1', '＝1'];
    const rows = [...formulas, -5, '-5.5', '-', 'a=b'].map((value) => [value]);
    const { text, defused } = await printed(columns, rows, { format: 'csv' });
    const marked = ['=h', ...formulas].map((formula) => `'${formula}`);
    expect(parse(text).flat()).toEqual([...marked, '-5', '-5.5', '-', 'a=b']);
    expect(defused).toBe(marked.length);
    const raw = await printed(columns, rows, { format: 'csv', rawCsv: true });
    expect([parse(raw.text).flat(), raw.defused]).toEqual([['=h', ...rows.map(String)], 0]);
  });
});

test('a decimal is printed as a number with every digit, and no minus is taken for a formula', async () => {
  const columns = columnsOf({ d: 'decimal', i: 'interval' });
  const long = `-0.${'0'.repeat(40)}10`;
  const rows = [
    [long, '-1 days +02:00:00'],
    ['-Infinity', null],
  ];
  const as = async (format: (typeof FORMATS)[number]) =>
    (await printed(columns, rows, { format })).text;
  expect(await as('csv')).toBe(`d,i\n${long},-1 days +02:00:00\n-Infinity,\n`);
  expect(await as('jsonl')).toBe(
    `{"d":${long},"i":"-1 days +02:00:00"}\n{"d":"-Infinity","i":null}\n`,
  );
  expect(await as('table')).toContain('-Infinity'.padStart(long.length));
});

describe('JSON', () => {
  test('numbers have every digit, and the others a stated form', async () => {
    const rows = [9007199254740993n, 0.1, -0, 1e20, NaN, -Infinity, null].map((value) => [value]);
    const { text } = await printed(columnsOf({ a: 'double' }), rows, { format: 'jsonl' });
    expect(text.replace(/{"a":(.*)}\n/g, '$1 ')).toBe(
      '9007199254740993 0.1 -0 1e+20 "NaN" "-Infinity" null ',
    );
  });

  test('no name loses a value, and no character reaches a terminal bare', async () => {
    const names = ['a', 'a', 'a_2', '__proto__'];
    const columns = names.map((name) => ({ name, type: 'text' as const }));
    const row = ['1', '2', '3', '\x9b\u202e\\'];
    const { text } = await printed(columns, [row, row], { format: 'json' });
    expect(Object.keys(JSON.parse(text)[1])).toEqual(['a', 'a_3', 'a_2', '__proto__']);
    expect(Object.values(JSON.parse(text)[1])).toEqual(row);
    expect(text).toMatch(/^[ -~\n]*$/);
  });
});

describe('the table', () => {
  test('aligns wide characters and numbers, and escapes control characters', async () => {
    const rows = [
      ['日本語', 1],
      ['\x1b[2J', null],
      ['NULL', -20],
    ];
    const { text } = await printed(columnsOf({ 'a\n': 'text', n: 'integer' }), rows, {
      format: 'table',
    });
    expect(text.split('\n')).toEqual([
      'a\\n           n',
      '---------  ----',
      '日本語        1',
      '\\u001b[2J  NULL',
      '"NULL"      -20',
      '',
    ]);
  });

  test('repeats the header only when a column has grown, and cuts nothing', async () => {
    const rows = [...Array(2500).fill(['x']), ['y'.repeat(200)]];
    const lines = (await printed(TEXT, rows, { format: 'table' })).text.split('\n');
    expect(lines.filter((line) => line === 'a')).toHaveLength(2);
    expect(lines.at(-2)).toHaveLength(200);
  });
});

test('no rows', async () => {
  const outputs = await Promise.all(FORMATS.map((format) => printed(TEXT, [], { format })));
  expect(outputs.map(({ text }) => text)).toEqual(['a\n-\n', 'a\n', '[]\n', '']);
});

describe.each(FORMATS)('writing %s', (format) => {
  test('writes nothing if the rows fail at once', async () => {
    let writes = 0;
    const out = new Writable({ write: (_, __, done) => done(void writes++) });
    const failing = {
      [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('no')) }),
    };
    await expect(writeRows(out, TEXT, failing, { format })).rejects.toThrow('no');
    expect(writes).toBe(0);
  });

  test('takes rows no faster than they are written, and stops when the pipe closes', async () => {
    let taken = 0;
    let closed = false;
    function* endless() {
      try {
        for (; ; taken++) yield ['x'.repeat(100)];
      } finally {
        closed = true;
      }
    }
    const takenAtWrites: number[] = [];
    const out = new Writable({
      write: (_, __, done) =>
        setImmediate(() => {
          const isLast = takenAtWrites.push(taken) === 3;
          done(isLast ? Object.assign(new Error('closed'), { code: 'EPIPE' }) : null);
        }),
    });
    await writeRows(out, TEXT, endless(), { format });
    expect(closed).toBe(true);
    expect(takenAtWrites).toHaveLength(3);
    takenAtWrites.forEach((count, i) => expect(count).toBeLessThanOrEqual(1000 * (i + 1)));
  });
});

test('any other failure to write is thrown', async () => {
  const out = new Writable({ write: (_, __, done) => done(new Error('disk full')) });
  await expect(writeRows(out, TEXT, [['x']], { format: 'csv' })).rejects.toThrow('disk full');
});

test('terminalSafe leaves ordinary text alone', () => {
  expect(terminalSafe('é 👩‍💻 \\ \x07\x9b\u202e\u2066\t')).toBe(
    'é 👩‍💻 \\ \\u0007\\u009b\\u202e\\u2066\\t',
  );
});
