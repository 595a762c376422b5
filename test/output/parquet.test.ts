import { createWriteStream, mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { DuckDBInstance, type DuckDBConnection } from '@duckdb/node-api';
import { beforeAll, expect, test } from 'vitest';
import { writeRows } from '../../src/cli/output/index.js';
import type { Rows } from '../../src/cli/output/printer.js';
import { columnsFrom } from '../../src/cli/rows.js';
import type { Column, ColumnType, OutputValue } from '../../src/index.js';
import { tracedVault } from '../support/vault.js';

let duckdb: DuckDBConnection;
beforeAll(async () => void (duckdb = await (await DuckDBInstance.create()).connect()));

async function written(columns: readonly Column[], rows: Rows) {
  const folder = mkdtempSync(join(tmpdir(), 'parquet-'));
  const path = join(folder, 'out.parquet');
  const out = createWriteStream(path);
  const { notes } = await writeRows(out, columns, rows, { format: 'parquet', spoolFolder: folder });
  await finished(out.end());
  expect(readdirSync(folder)).toEqual(['out.parquet']);
  const ask = async (sql: string) =>
    (await duckdb.runAndReadAll(sql.replaceAll('FILE', `'${path}'`))).getRows();
  const types = (await ask('DESCRIBE FROM FILE')).map(([name, type]) => [name, type]);
  return { path, notes, ask, types };
}

const asText = (value: OutputValue) =>
  value === null ? null : Object.is(value, -0) ? '-0.0' : String(value);

const CASES: [ColumnType, string, OutputValue[]][] = [
  ['boolean', 'BOOLEAN', [true, false]],
  ['integer', 'BIGINT', [0, -1, 2 ** 53 - 1, 2n ** 63n - 1n, -(2n ** 63n)]],
  ['double', 'DOUBLE', [0, -0, 0.1, 5e-324, 1.7976931348623157e308, NaN, Infinity, -Infinity]],
  ['text', 'VARCHAR', ['', 'NULL', '=1+1', 'a\n"b"', 'é\ufeff😀', 'x'.repeat(300)]],
  ['date', 'DATE', ['0001-01-01', '1969-12-31', '2024-02-29', '9999-12-31']],
  ['time', 'TIME', ['00:00:00', '12:30:01.000007', '23:59:59.999999', '24:00:00']],
  [
    'timestamp',
    'TIMESTAMP',
    ['0001-01-01T00:00:00', '1969-12-31T23:59:59.999999', '9999-12-31T23:59:59.999999'],
  ],
  ['decimal', 'DECIMAL(38,3)', ['0', '-0.001', '2.50', '100', `-${'9'.repeat(35)}.999`]],
  ['decimal', 'DECIMAL(38,0)', ['9'.repeat(38), '1.000', '-10']],
  ['decimal', 'DECIMAL(38,38)', [`0.${'0'.repeat(37)}1`, '0']],
  ['interval', 'INTERVAL', ['00:00:00', '1 year 2 mons 3 days 04:05:06.789', '1193:00:00']],
];

test.each(CASES)('%s reads back in DuckDB as %s', async (type, duckType, distinct) => {
  // Repeats bring out the dictionary encoding.
  const values = Array.from({ length: 20 }, () => [...distinct, null]).flat();
  const rows = values.map((value) => [value, asText(value)]);
  const { ask, types, notes } = await written(columnsFrom({ v: type, text: 'text' }), rows);
  expect([types[0], notes]).toEqual([['v', duckType], []]);
  const both = await ask(`SELECT v::VARCHAR, text::${duckType}::VARCHAR, text FROM FILE`);
  expect(both.map(([, , text]) => text)).toEqual(values.map(asText));
  expect(both.map(([v]) => v)).toEqual(both.map(([, expected]) => expected));

  // A filter trusts the file's statistics.
  for (const text of distinct.map(asText)) {
    const literal = `'${text}'::${duckType}`;
    const [[found]] = await ask(`SELECT count(*) FROM FILE WHERE v = ${literal}`);
    expect(found).toBeGreaterThanOrEqual(20);
  }
});

test.each([
  ['decimal', ['1.5', 'NaN']],
  ['decimal', ['9'.repeat(30), `0.${'3'.repeat(20)}`]],
  ['interval', ['1 day', '-1 days']],
  ['interval', ['00:00:00.000001']],
  ['interval', ['1194:00:00']],
] as const)('a %s that Parquet cannot hold keeps every digit, as text', async (type, values) => {
  const rows = values.map((value) => [value]);
  const { ask, notes } = await written(columnsFrom({ v: type }), rows);
  expect(await ask('FROM FILE')).toEqual(rows);
  expect(notes).toEqual([expect.stringMatching(/^Wrote "v" as text: /)]);
});

test('an interval that was written as text is cast back exactly, by DuckDB and by an import', async () => {
  const intervals: [text: string, months: number, days: number, micros: bigint][] = [
    ['-1 years -2 mons +3 days -04:05:06.000007', -14, 3, -14_706_000_007n],
    ['-1 days +02:00:00', 0, -1, 7_200_000_000n],
    ['-1 mons +1 day 02:00:00', -1, 1, 7_200_000_000n],
    ['-00:00:00.5', 0, 0, -500_000n],
    ['5000:00:00', 0, 0, 18_000_000_000_000n],
  ];
  const rows = intervals.map(([text]) => [text]);
  const { ask, path } = await written(columnsFrom({ v: 'interval' }), rows);
  expect((await ask('SELECT v::INTERVAL FROM FILE')).flat()).toMatchObject(
    intervals.map(([, months, days, micros]) => ({ months, days, micros })),
  );
  const { vault } = await tracedVault();
  await vault.import('again', path, { types: { v: 'interval' } });
  expect(await (await vault.export('again', { rowMode: 'array' })).toArray()).toEqual(rows);
});

test('no rows, and names that repeat or are odd', async () => {
  const names = ['a', 'a', '__proto__', 'b.c', '?column?'];
  const columns = names.map((name) => ({ name, type: 'integer' as const }));
  const expected = ['a', 'a_2', ...names.slice(2)].map((name) => [name, 'BIGINT']);
  expect((await written(columns, [])).types).toEqual(expected);
  expect(await (await written(columns, [[1, 2, 3, 4, 5]])).ask('FROM FILE')).toEqual([
    [1n, 2n, 3n, 4n, 5n],
  ]);
});

test('a scale that shows only in the last row group holds for them all', async () => {
  const rows = Array.from({ length: 3000 }, (_, i) => [`${i}.5`, 'x'.repeat(8000)]);
  rows.push(['0.0001', '']);
  const { ask, types } = await written(columnsFrom({ v: 'decimal', filler: 'text' }), rows);
  expect(types[0]).toEqual(['v', 'DECIMAL(38,4)']);
  expect(await ask('SELECT sum(v)::VARCHAR, count(*) FROM FILE')).toEqual([
    ['4500000.0001', 3001n],
  ]);
  expect(await ask('SELECT num_row_groups FROM parquet_file_metadata(FILE)')).toEqual([[3n]]);
});

test("a query's result imports again as it was", async () => {
  const { vault } = await tracedVault();
  const form = { rowMode: 'array', decimals: 'string' } as const;
  const sql = `SELECT true AS b, 7 AS i, 0.1::float8 AS f, 'é' AS s, DATE '2024-01-31' AS d,
    TIME '01:02:03.4' AS t, TIMESTAMP '2024-01-31 01:02:03.000004' AS ts, 2.50 AS n,
    INTERVAL '1 mon 2 days 3 hours' AS span`;
  const result = await vault.query(sql, form);
  const rows = await result.toArray();
  await vault.import('again', (await written(result.columns, rows)).path);
  const again = await vault.export('again', form);
  expect([again.columns, await again.toArray()]).toEqual([result.columns, rows]);
});
