import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { Budget } from '../../src/operators/budget.js';
import { Collector } from '../../src/operators/memory/collector.js';
import type { CompiledSelect, KeyRange } from '../../src/sql/index.js';
import type { Value } from '../../src/table/schema.js';
import { compareValues } from '../../src/table/types/values.js';
import { seeded } from '../support/random.js';
import { Expressions } from './fuzz/expressions.js';
import { randomTables, SCHEMAS } from './fuzz/tables.js';
import { compile, pushScans, table } from './operators.js';

const random = seeded(5);
const big = table('t', { id: 'integer', k: 'integer', s: 'text' });

describe('rangeOf', () => {
  const range = async (where: string) =>
    ((await compile([big], `SELECT 1 FROM t WHERE ${where}`)) as CompiledSelect).rangeOf(0);
  const closed = (low: Value, high: Value) => ({
    low: { value: low, inclusive: true },
    high: { value: high, inclusive: true },
  });

  test.each([
    ['id = 5 AND k > 1', closed(5, 5)],
    ['id BETWEEN 1 AND 9 AND 7.5 > id', closed(1, 7)],
    ['id IN (9, NULL, 3) OR id = 4', closed(3, 9)],
    ['id IS NULL', closed(null, null)],
    ['id > 2.5', { low: { value: 2, inclusive: false }, high: { value: null, inclusive: false } }],
    ['id = NULL', { empty: true }],
    ['id = 1.5', { empty: true }],
    ['id < 3 AND id >= 3', { empty: true }],
    ['id = 5 OR k = 1', undefined],
    ['id = 1e300', { empty: true }],
    ['id > -1e300', { high: { value: null, inclusive: false } }],
    ['id = 5 AND false', { empty: true }],
    ['false', undefined],
    ['id = 5 OR false', undefined],
    ['k = NULL', undefined],
    ['id + 1 = 5', undefined],
    ['id <> 5', undefined],
  ])('%s', async (where, expected) => expect(await range(where)).toEqual(expected));

  test('never leaves out a row that matches', async () => {
    const within = (value: Value, { low, high, empty }: KeyRange) =>
      !empty &&
      (!low ||
        compareValues(value, low.value) > 0 ||
        (low.inclusive && !compareValues(value, low.value))) &&
      (!high ||
        compareValues(value, high.value) < 0 ||
        (high.inclusive && !compareValues(value, high.value)));
    const tables = randomTables(seeded(3));
    const columns = Object.entries(SCHEMAS.t);
    let checked = 0;
    for (let round = 0; round < 600; round++) {
      const writer = new Expressions(random);
      const column = random.below(columns.length);
      const [name, kind] = columns[column];
      const other =
        {
          small: ['<decimal>', '<wild>'],
          big: ['<wild>', '<vast>'],
          money: ['<small>', '<tame>'],
          vast: ['<big>', '<wild>', '<vast>::float8'],
          date: ['<timestamp>'],
          time: ['<interval>'],
        }[kind as string] ?? [];
      const value = () => random.pick([`<${kind}>`, ...other]);
      const test = () =>
        random.pick([
          `${name} <compare> ${value()}`,
          `${value()} <compare> ${name}`,
          `${name} <not> IN (${value()}, ${value()})`,
          `${name} IS <not> NULL`,
        ]);
      const where = writer.fill(`${test()} ${random.pick(['AND', 'OR'])} ${test()}`, 1);
      const sql = `SELECT ${name} FROM t WHERE ${where}`;
      const select = (await compile(tables, sql)) as CompiledSelect;
      const found = select.rangeOf(column);
      if (!found) continue;
      const collector = new Collector(select.relation, new Budget(2 ** 24));
      await pushScans(collector, tables, select.tables);
      // A statement in which a row fails has no rows to check.
      const { rows } = await collector.finish().catch((error) => {
        if (error instanceof InputError) return { rows: [] };
        throw error;
      });
      for (const [value] of rows) {
        expect(within(value, found), where).toBe(true);
        checked++;
      }
    }
    expect(checked).toBeGreaterThan(300);
  });
});
