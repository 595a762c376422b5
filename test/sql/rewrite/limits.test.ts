/** Statements that a naive rewrite would grow without bound. */
import { expect, it } from 'vitest';
import { query, table } from '../operators.js';

const TABLES = [table('r', { id: 'integer' }, [[1], [2]])];
const repeated = (count: number, item: string) => Array(count).fill(item).join(', ');
const nested = (levels: number, inner: string, around: string) =>
  Array.from({ length: levels }).reduce<string>((sql) => around.replace('@', sql), inner);

it.each<[string, string, unknown[][]]>([
  [
    'a filter above columns that triple at each level',
    `SELECT x FROM (${nested(40, 'SELECT id AS x FROM r', 'SELECT x + x - x AS x FROM (@) q')}) q WHERE x > 1`,
    [[2]],
  ],
  ['ANY inside ANY', `SELECT ${nested(40, 'true', '(@) <> ANY (SELECT id > 1 FROM r)')}`, [[true]]],
  [
    'subqueries inside the conditions of outer joins',
    nested(
      30,
      'SELECT 1',
      'SELECT count(b.id) FROM r a LEFT JOIN r b ON a.id = (@) AND a.id + b.id IN (SELECT id FROM r)',
    ),
    [[1]],
  ],
])('answers %s', async (_, sql, rows) => {
  expect((await query(TABLES, sql)).rows).toEqual(rows);
});

it('takes 100 subqueries, and no more', { tags: ['slow'] }, async () => {
  const select = (count: number) =>
    query(
      TABLES,
      `SELECT ${repeated(count, '(SELECT count(*) FROM r s WHERE s.id < r.id)')} FROM r WHERE id = 2`,
    );
  expect((await select(100)).rows).toEqual([Array(100).fill(1)]);
  await expect(select(101)).rejects.toThrow('at most 100 subqueries');
});

it('limits the text that all the constants of a statement build', async () => {
  const select = (count: number) =>
    query(TABLES, `SELECT ${repeated(count, "length(repeat('x', 1000000))")}`);
  expect((await select(16)).rows).toEqual([Array(16).fill(1e6)]);
  await expect(select(17)).rejects.toThrow('more than 16,777,216 characters');
});
