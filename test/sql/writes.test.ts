import { describe, expect, test } from 'vitest';
import { Budget } from '../../src/operators/budget.js';
import { Collector } from '../../src/operators/memory/collector.js';
import type { CompiledInsert, SelectedRows } from '../../src/sql/dml/insert.js';
import { compile, table } from './operators.js';

describe('writes', () => {
  const t = table('t', { n: 'integer', s: 'text', d: 'date' });

  test('INSERT gives whole rows in the types of the table', async () => {
    const rowsOf = async (sql: string) => ((await compile([t], sql)) as CompiledInsert).source;
    expect(await rowsOf("INSERT INTO t (d, N) VALUES ('1970-01-02', 2.5), (DEFAULT, '7')")).toEqual(
      [
        [3, null, 1],
        [7, null, null],
      ],
    );
    expect(await rowsOf('INSERT INTO t VALUES (1 + 1, 5)')).toEqual([[2, '5', null]]);
    expect(await rowsOf('INSERT INTO t DEFAULT VALUES')).toEqual([[null, null, null]]);
  });

  test('a char(n) in one row of an INSERT does not trim the text of another', async () => {
    const sql = `INSERT INTO t (s) VALUES ((SELECT 'a'::char(3))), ('b ')`;
    const { select } = ((await compile([t], sql)) as CompiledInsert).source as SelectedRows;
    const { rows } = await new Collector(select.relation, new Budget(2 ** 20), {}).finish();
    expect([...rows]).toEqual([['a'], ['b ']]);
  });

  test.each([
    ['INSERT INTO t (n) VALUES (1, 2)', 'has 2 values, not 1'],
    ['INSERT INTO t VALUES (1, 2, NULL, 4)', 'has 4 values, not 3'],
    ['INSERT INTO t VALUES (1), (1, 2)', 'has 2 values, not 1'],
    ['INSERT INTO t (n, n) VALUES (1, 2)', 'given two values'],
    ['INSERT INTO t VALUES (n)', 'no column "n"'],
    ['INSERT INTO t VALUES (1), (1e30)', 'integer out of range (at character 28)'],
    ['UPDATE t SET n = s', 'the value for "n" must be integer, not text'],
    ['UPDATE t SET n = max(n)', 'aggregates are not allowed in UPDATE'],
    ['DELETE FROM t WHERE n', 'must be boolean'],
  ])('%s is refused', async (sql, message) => {
    await expect(compile([t], sql)).rejects.toThrow(message);
  });
});
