import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import type { CompiledInsert, CompiledRewrite } from '../../src/sql/index.js';
import { compile, table } from './operators.js';

describe('writes', () => {
  const t = table('t', { n: 'integer', s: 'text', d: 'date' });

  test('INSERT gives whole rows in the types of the table', async () => {
    const rowsOf = async (sql: string) => ((await compile([t], sql)) as CompiledInsert).rows;
    expect(await rowsOf("INSERT INTO t (d, N) VALUES ('1970-01-02', 2.5), (DEFAULT, '7')")).toEqual(
      [
        [3, null, 1],
        [7, null, null],
      ],
    );
    expect(await rowsOf('INSERT INTO t VALUES (1 + 1, 5)')).toEqual([[2, '5', null]]);
    expect(await rowsOf('INSERT INTO t DEFAULT VALUES')).toEqual([[null, null, null]]);
  });

  test('UPDATE reads the old row, and leaves alone a row that WHERE passes by', async () => {
    const sql = 'UPDATE t x SET n = 10 / x.n, s = n WHERE n < 5';
    const { apply } = (await compile([t], sql)) as CompiledRewrite;
    const passed = [null, 'a', 0];
    expect(apply(passed)).toBe(passed);
    expect(apply([2, 'a', 0])).toEqual([5, '2', 0]);
    expect(() => apply([0, 'a', 0])).toThrow(InputError);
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
