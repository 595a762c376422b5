import { expect, test } from 'vitest';
import { Budget, OverBudget } from '../../src/operators/budget.js';
import { ChunkList } from '../../src/operators/columns/chunk-list.js';
import { chunksOfRows, ColumnStore } from '../../src/operators/columns/column-store.js';
import { pageChunk } from '../../src/operators/memory/scan.js';
import { Decimal } from '../../src/table/types/decimal.js';
import { Interval } from '../../src/table/types/interval.js';
import type { ColumnType, Row, Value } from '../../src/table/schema.js';
import { pagesOf, table } from '../sql/operators.js';
import { seeded } from '../support/random.js';

const random = seeded(7);
const decimal = (units: number | bigint, scale: number) => new Decimal(units, scale);

/** Values that make a column widen, change its scale or keep objects. */
const VALUES: Partial<Record<ColumnType, Value[]>> = {
  boolean: [true, false],
  integer: [0, -128, 128, -32769, 2 ** 31, 2 ** 53 - 1, -(2n ** 63n)],
  double: [0, -0, 1, 0.1, NaN, -Infinity],
  text: ['', 'a', 'żółć', '😀'.repeat(30)],
  decimal: [
    ...[decimal(0, 0), decimal(0, 30), decimal(-5, 0), decimal(150, 2), decimal(15, 1)],
    ...[decimal(1, 15), decimal(2 ** 53 - 1, 0), decimal(10n ** 37n + 1n, 4), decimal(NaN, 0)],
  ],
  interval: [new Interval(0, 0, 0), new Interval(-1, 2, 2n ** 60n)],
};
const types = Object.keys(VALUES) as ColumnType[];
const fields = types.map((type, id) => ({ id, type, column: id }));

function randomRows(count: number): Row[] {
  const pools = types.map((type) => {
    const all = [...VALUES[type]!, null];
    return Array.from({ length: 1 + random.below(3) }, () => random.pick(all));
  });
  return Array.from({ length: count }, () => pools.map((pool) => random.pick(pool)));
}

test('a store gives back exactly what it was given, however it is filled, cut and cleared', () => {
  for (let round = 0; round < 60; round++) {
    const budget = new Budget(2 ** 20);
    const store = new ColumnStore(fields, budget);
    let model: Row[] = [];
    for (let step = 0; step < 8; step++) {
      const rows = randomRows(1 + random.below(12));
      const action = random.pick(['rows', 'pages', 'chunks', 'keep', 'clear', 'trim']);
      if (action === 'keep') {
        const numbers = [...model.keys()].filter(() => random.below(2) === 0);
        store.keep(Uint32Array.from(numbers));
        model = numbers.map((number) => model[number]);
      } else if (action === 'clear') {
        store.clear();
        model = [];
      } else if (action === 'trim') store.trim();
      else model.push(...rows);
      if (action === 'rows') for (const row of rows) store.addRow(row);
      if (action === 'chunks')
        for (const chunk of chunksOfRows(fields, rows, budget)) store.add(chunk);
      if (action === 'pages') {
        const columns = Object.fromEntries(types.map((type) => [type, type]));
        for (const page of pagesOf(table('t', columns, rows))) {
          store.add(pageChunk({ kind: 'scan', table: 't', fields }, page));
        }
      }
      expect([...store.chunk().rows(fields)]).toEqual(model);
    }
    store.close();
    expect(budget.used).toBe(0);
  }
});

test('a list keeps its rows through segments and a merge, and is charged what its arrays take', () => {
  const budget = new Budget(2 ** 21);
  const list = new ChunkList(fields, budget);
  const rows = Array.from({ length: 30 }, () => randomRows(100)).flat();
  for (const chunk of chunksOfRows(fields, rows, budget)) list.add(chunk);
  const store = list.merge(budget);
  expect([...store.chunk().rows(fields)]).toEqual(rows);
  const arrays = store.columns
    .flatMap((column) => Object.values(column))
    .filter((each) => ArrayBuffer.isView(each));
  const bytes = arrays.reduce((sum, { byteLength }) => sum + byteLength, 0);
  expect(budget.used).toBe(store.bytes);
  expect(budget.used).toBeGreaterThan(bytes - 100);
});

test('a list fills nearly all of its budget before it fails', () => {
  const budget = new Budget(2 ** 20);
  const own = [{ id: 0, type: 'text' as const }];
  const list = new ChunkList(own, budget);
  const rows = Array.from({ length: 20_000 }, () => ['x'.repeat(96)]);
  expect(() => {
    for (const chunk of chunksOfRows(own, rows, new Budget(2 ** 20))) list.add(chunk);
  }).toThrow(OverBudget);
  expect(list.count * 100).toBeGreaterThan(0.95 * budget.bytes);
  expect(budget.peak).toBeLessThanOrEqual(budget.bytes);
});
