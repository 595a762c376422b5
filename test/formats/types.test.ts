import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import type { Input, ReadOptions } from '../../src/formats/index.js';
import { doubleFromText } from '../../src/formats/cells/numbers.js';
import { columnsOf, read, readExactly, refusal } from './read.js';

const file = (values: string[], by = ',') =>
  `v${by}w\n${values.map((value) => `"${value}"${by}x\n`).join('')}`;

async function column(values: string[], options: ReadOptions = {}, by = ',') {
  const { types, rows, notes } = await read(file(values, by), options);
  return { type: types[0], values: rows.map(([value]) => value), notes };
}

afterEach(() => vi.unstubAllEnvs());

test.each<[string[], string, unknown[]]>([
  [['true', 'FALSE', 'True'], 'boolean', [true, false, true]],
  [['0', '-12', ' 7 ', '−3'], 'integer', [0, -12, 7, -3]],
  [['9007199254740993', '-9223372036854775808'], 'integer', [9007199254740993n, -(2n ** 63n)]],
  [['1,234,567', '12'], 'integer', [1234567, 12]],
  [['1', '1.50', '.5', '1e3', '-2.5E-3', '-0'], 'double', [1, 1.5, 0.5, 1000, -0.0025, -0]],
  [['0.10000000000000001', '1.000000000000000056e-01'], 'double', [0.1, 0.1]],
  [['0.5', '0.30000000000000004'], 'double', [0.5, 0.1 + 0.2]],
  [['0.3333333333333333'], 'double', [1 / 3]],
  [['1,234.5', 'NaN', '-inf'], 'double', [1234.5, NaN, -Infinity]],
  [['2024-02-29', '2024/3/1', '0001-01-01'], 'date', ['2024-02-29', '2024-03-01', '0001-01-01']],
  [['Jan 5, 2024', '5 January 2024', '05-JAN-2024'], 'date', Array(3).fill('2024-01-05')],
  [['01/02/2024', '13/02/2024'], 'date', ['2024-02-01', '2024-02-13']],
  [['1/2/2024', '2/13/2024'], 'date', ['2024-01-02', '2024-02-13']],
  [['31.12.2024'], 'date', ['2024-12-31']],
  [
    ['2024-01-01', '1/13/2024 12:05 AM'],
    'timestamp',
    ['2024-01-01T00:00:00', '2024-01-13T00:05:00'],
  ],
  [['9999-12-31 23:59:59.999999'], 'timestamp', ['9999-12-31T23:59:59.999999']],
  [
    ['2024-01-01T00:00Z', '2024-01-01T05:30+05:30'],
    'timestamp',
    Array(2).fill('2024-01-01T00:00:00'),
  ],
])('%j is %s', async (texts, type, values) => {
  expect(await column(texts)).toMatchObject({ type, values });
});

test.each([
  [['00501', '10001']],
  [['+4930123456']],
  [['12E3', '7']],
  [['555 123 456']],
  [['192.168.100.200']],
  [['9223372036854775808']],
  [['100000000000000000000']],
  [['9007199254740993', '1e3']],
  [[`3.${'14159'.repeat(8)}`]],
  [['1e999']],
  [['1e-999']],
  [['0x10']],
  [['nan', 'Inf']],
  [['yes', 'no']],
  [['2023-02-29']],
  [['01/02/24']],
  [['13/01/2024', '01/13/2024']],
  [['2024-01-01T00:00:00.1234567']],
  [['2024-01-01T24:00:00']],
  [['0001-01-01T00:00+01:00']],
  [['2024-01-01T00:00Z', '2024-01-01T00:00']],
])('%j stays text', async (texts) => {
  expect(await column(texts)).toMatchObject({ type: 'text', values: texts });
});

test.each([
  [['1.1', '1.10', '-0.05', '7']],
  [['9007199254740993', '0.5']],
  [['900719925474099.25', '12345678901234.56']],
  [['3.14159265358979323846', '0.30000000000000004']],
  [['0.100000000000000000']],
])('%j is decimal, with every digit', async (texts) => {
  expect(await readExactly(file(texts))).toMatchObject({
    types: ['decimal', 'text'],
    rows: texts.map((text) => [text, 'x']),
  });
});

test('a decimal column takes on append all that a double takes', async () => {
  const texts = ['1e300', '5e-324', 'NaN', '-inf', '0.30000000000000004', '-0', '+1.5', '1,234.5'];
  const values = async (type: 'decimal' | 'double', input: Input) => {
    const { rows } = await read(input, {}, { into: columnsOf({ v: type, w: 'text' }) });
    return rows.map(([value]) => (value as number) + 0);
  };
  const doubles = await values('double', file(texts));
  expect(await values('decimal', file(texts))).toEqual(doubles);
  const objects = doubles.map((v) => ({ v }));
  expect(await values('decimal', objects)).toEqual(doubles);
});

test('a double is the one nearest to its digits', () => {
  const decimals = fc.tuple(fc.integer({ min: -1e7, max: 1e7 }), fc.stringMatching(/^\d{1,7}$/));
  const property = fc.property(decimals, ([whole, fraction]) => {
    const text = `${whole}.${fraction}`;
    expect(doubleFromText(text, '.', 'guessed')).toBe(Number(text));
  });
  fc.assert(property, { seed: 6, numRuns: 2000 });
});

test('a late surprise makes the column text, with every spelling kept and the line named', async () => {
  const texts = [...Array(20_000).fill('1.50'), 'n/a'];
  const { type, values, notes } = await column(texts);
  expect([type, values[0], values.at(-1)]).toEqual(['text', '1.50', 'n/a']);
  expect(notes).toMatch(/"n\/a" \(line 20002\).*--null/);
  expect((await column(['NA', 'NA', '1', '2'])).notes).toMatch(/"NA" \(line 2\)/);
  expect((await column(['ann', '1', 'bob'])).notes).toBe('');
  expect((await column(['NA', '1'], { nullText: 'NA' })).values).toEqual([null, 1]);
});

describe('what fits two ways is not guessed', () => {
  test('day and month', async () => {
    const dates = ['01/01/2024', '01/02/2024'];
    expect(await column(dates)).toEqual({
      type: 'text',
      values: dates,
      notes: expect.stringMatching(/"01\/02\/2024".*line 3.*--date-order/),
    });
    expect((await column(dates, { dateOrder: 'dmy' })).values[1]).toBe('2024-02-01');
    expect((await column(dates, { dateOrder: 'mdy' })).values[1]).toBe('2024-01-02');
    expect(await refusal(file(dates), { types: { v: 'date' } })).toMatch(/line 3.*--date-order/);
  });

  test('the decimal mark', async () => {
    expect(await column(['1,234'])).toMatchObject({
      type: 'text',
      notes: expect.stringContaining('--decimal'),
    });
    expect((await column(['1,5'])).type).toBe('text');
    expect((await column(['1,234'], { decimal: '.' })).values).toEqual([1234]);
    expect((await column(['1,234'], { decimal: ',' })).values).toEqual([1.234]);
    expect((await column(['1.234'])).values).toEqual([1.234]);
    expect((await column(['1.234'], {}, ';')).notes).toContain('decimal point');
    expect((await column(['1.234', '2.345'], {}, ';')).values).toEqual([1.234, 2.345]);
    expect((await column(['1.250', '2'], {}, '\t')).values).toEqual([1.25, 2]);
    expect(await refusal(file(['1.234']), { types: { v: 'integer' } })).toContain('--decimal');
  });

  test.each([
    [['12.345', '980'], ';'],
    [['12.500', '1.200'], ';'],
    [['12.500', '980'], '\t'],
  ])('%j between %j may be thousands, unless --type says double', async (texts, by) => {
    expect(await column(texts, {}, by)).toMatchObject({
      values: texts,
      notes: expect.stringMatching(/kept as text.*--decimal/),
    });
    expect((await column(texts, { types: { v: 'double' } }, by)).values).toEqual(texts.map(Number));
  });

  test('unless another column shows the mark', async () => {
    expect((await read('a;b;c\n1.234;2,5;1,234\n')).rows).toEqual([[1234, 2.5, 1.234]]);
    expect((await read('a,b\n"1,234",2.5\n')).rows).toEqual([[1234, 2.5]]);
    expect((await read('a;b;c\n1.234;2,5;2.5\n')).rows).toEqual([['1.234', 2.5, 2.5]]);
  });
});

test('the time zone of the machine changes nothing', async () => {
  for (const zone of ['America/New_York', 'Pacific/Kiritimati']) {
    vi.stubEnv('TZ', zone);
    expect(new Date(0).getTimezoneOffset()).not.toBe(0);
    expect((await column(['Mar 10 2024 02:30'])).values).toEqual(['2024-03-10T02:30:00']);
  }
});

test('--type decides, and what does not fit is an error', async () => {
  const as = async (type: string, texts: string[]) =>
    (await column(texts, { types: { V: type as 'text' } })).values;
  expect(await as('text', ['1.50'])).toEqual(['1.50']);
  expect(await as('integer', ['007', '+1', '2.0', '1e3'])).toEqual([7, 1, 2, 1000]);
  expect(await as('double', ['3.14159265358979323846'])).toEqual([Math.PI]);
  expect(await as('boolean', ['yes', '0'])).toEqual([true, false]);
  expect(await as('date', ['1970-01-01 00:00:00'])).toEqual(['1970-01-01']);
  await expect(as('integer', ['1', '1.5'])).rejects.toThrow(/line 3, column "v": "1.5"/);
  await expect(as('date', ['2024-01-01 00:00:01'])).rejects.toThrow(/line 2/);
  await expect(as('money', ['1'])).rejects.toThrow(/must be one of "boolean"/);
  expect(await refusal('a\n1\n', { types: { b: 'text' } })).toMatch(/"b".*1 column: "a"/);
});

describe('into an existing table', () => {
  const into = columnsOf({ id: 'integer', Zip: 'text', price: 'double' });

  test('columns are matched by name, and values take its types', async () => {
    expect(await read('PRICE,zip,id,\n2,10001,1.0,\n', {}, { into })).toMatchObject({
      names: ['id', 'Zip', 'price'],
      types: ['integer', 'text', 'double'],
      rows: [[1, '10001', 2]],
    });
    expect((await read('1,2,3\n', { header: false }, { into })).rows).toEqual([[1, '2', 3]]);
    const big = [{ id: '9007199254740993' }];
    expect((await read(big, {}, { into })).rows).toEqual([[9007199254740993n, null, null]]);
    expect((await read([], {}, { into })).names).toEqual(['id', 'Zip', 'price']);
  });

  test('an exact name wins, and a doubtful one is refused', async () => {
    const twins = { into: columnsOf({ ab: 'integer', AB: 'integer' }) };
    expect((await read('Ab,ab\n1,2\n', {}, twins)).rows).toEqual([[2, 1]]);
    expect(await refusal('Ab,aB\n1,2\n', {}, twins)).toContain('"Ab"');
  });

  test.each([
    ['id,zip\n1,2\n', /line 1: .*"price" is missing/],
    ['id,zip,price,more\n1,2,3,4\n', /line 1: .*"more"/],
    ['id,zip,price,\n1,2,3,4\n', /line 1: .*"column_4"/],
    ['id,zip,price\n1,2,3\n007,2,3\n', /line 3, column "id"/],
    ['id,zip,price\n1,2,9007199254740993\n', /line 2, column "price"/],
    ['{"id":1}\n{"id":2,"more":3}\n', /line 2: .*"more"/],
  ])('%j is refused', async (text, message) => {
    expect(await refusal(text, {}, { into })).toMatch(message);
  });
});
