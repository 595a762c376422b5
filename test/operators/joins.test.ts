/** Every kind of join, with either side held, against nested loops over plain rows. */
import { describe, expect, test } from 'vitest';
import { Budget } from '../../src/operators/budget.js';
import { Chain } from '../../src/operators/memory/chain.js';
import { Collector } from '../../src/operators/memory/collector.js';
import { pageChunk } from '../../src/operators/memory/scan.js';
import { mostHeldBytes } from '../../src/operators/join/held-bytes.js';
import { allOf, call, column } from '../../src/sql/typed.js';
import { COMPARISONS } from '../../src/sql/builtins/logic.js';
import { fieldsOf, scansOf } from '../../src/sql/relation.js';
import type { Join, JoinType, Relation, Scan } from '../../src/sql/relation.js';
import { equality } from '../../src/sql/rewrite/terms.js';
import { Decimal } from '../../src/table/types/decimal.js';
import { Interval } from '../../src/table/types/interval.js';
import type { ColumnType, Row, Value } from '../../src/table/schema.js';
import { compareValues } from '../../src/table/types/values.js';
import { pagesOf, pushScans, query, table, type Table } from '../sql/operators.js';
import { seeded } from '../support/random.js';

const random = seeded(15);

/** Each list has values that are equal in different forms, or that no bitmap can hold. */
const KEYS: [ColumnType, Value[]][] = [
  ['integer', [-3, 0, 1, 2, 31, 32, 200]],
  ['integer', [1, 2, 2 ** 40, -(2 ** 53) + 1, 2 ** 53 - 1]],
  ['integer', [1, 2, 3, 2n ** 60n, 2n ** 60n + 1n]],
  ['double', [0, -0, NaN, 1.5, 2, Infinity]],
  ['boolean', [true, false]],
  ['text', ['', 'a', 'é', 'x'.repeat(60), `${'x'.repeat(60)}y`]],
  ['decimal', [new Decimal(15, 1), new Decimal(150, 2), new Decimal(2, 0), new Decimal(NaN, 0)]],
  [
    'decimal',
    [new Decimal(10n ** 30n, 30), new Decimal(1, 0), new Decimal(2 ** 52, 0), new Decimal(1, 9)],
  ],
  ['interval', [new Interval(1, 0, 0), new Interval(0, 30, 0), new Interval(0, 0, 5)]],
];

function scanOf({ name, columns }: Table, firstId: number): Scan {
  const fields = columns.map(({ type }, at) => ({ id: firstId + at, type, column: at }));
  return { kind: 'scan', table: name, fields };
}

async function collected(relation: Relation, tables: Table[], budget: Budget): Promise<Row[]> {
  const collector = new Collector(relation, budget);
  await pushScans(
    collector,
    tables,
    scansOf(relation).map((scan) => scan.table),
  );
  return [...(await collector.finish()).rows];
}

const printed = (rows: Row[]) => rows.map((row) => row.map(String).join('|')).sort();
const compared = (a: Value, b: Value, holds: (order: number) => boolean) =>
  a === null || b === null ? null : holds(compareValues(a, b));

/** A join of two tables of (number, key, other key), and what it must give. */
function randomJoin(type: JoinType) {
  const [keyType, keys] = random.pick(KEYS);
  const tables = ['l', 'r'].map((name) => {
    const own: Value[] = [...keys, null].filter(() => random.below(4) > 0);
    const count = own.length === 0 ? 0 : random.pick([0, 1, 3, 20, 90]);
    const rows = Array.from({ length: count }, (_, n) => [n, random.pick(own), random.pick(own)]);
    return table(name, { n: 'integer', k: keyType, o: keyType }, rows);
  });
  const [left, right] = [scanOf(tables[0], 0), scanOf(tables[1], 3)];
  const pair = (at: number) => ({
    left: column(left.fields[at].type, at),
    right: column(left.fields[at].type, 3 + at),
  });
  const less = (at: number) => call(COMPARISONS.get('<')!, pair(at).left, pair(at).right);
  const keyColumns = random.pick([[], [1], [1], [1, 2], [0]]);
  const nullsMatch = random.below(3) === 0;
  const hasCondition = random.below(2) === 0;
  const markTest = type === 'mark' ? random.pick(['none', 'equal', 'less', 'row']) : 'none';
  const field = { id: 6, type: 'boolean' as const };
  const tests = {
    none: {},
    equal: { test: pair(2) },
    less: { test: less(2) },
    row: { test: allOf([1, 2].map((at) => equality(pair(at)))) },
  };
  const join: Join = {
    kind: 'join',
    type,
    left,
    right,
    keys: keyColumns.map((at) => ({ ...pair(at), nullsMatch })),
    condition: allOf(hasCondition ? [less(0)] : []),
    held: random.pick(['left', 'right'] as const),
    ...(type === 'mark' && { mark: { field, ...tests[markTest as keyof typeof tests] } }),
  };

  const arePartners = (a: Row, b: Row) =>
    keyColumns.every((at) => compareValues(a[at], b[at]) === 0 && (nullsMatch || a[at] !== null)) &&
    (!hasCondition || (a[0] as number) < (b[0] as number));
  const nulls = [null, null, null];
  let fails = false;
  const expected = tables[0].rows.flatMap((row): Row[] => {
    const partners = tables[1].rows.filter((other) => arePartners(row, other));
    if (type === 'semi' || type === 'anti')
      return partners.length > 0 === (type === 'semi') ? [row] : [];
    if (type === 'mark') {
      const holds = (order: number) => (markTest === 'less' ? order < 0 : order === 0);
      const tested = markTest === 'none' ? [] : markTest === 'row' ? [1, 2] : [2];
      const marks = partners.map((other) => {
        const parts = tested.map((at) => compared(row[at], other[at], holds));
        return !parts.includes(false) && (parts.includes(null) ? null : true);
      });
      return [[...row, marks.includes(true) || (marks.includes(null) ? null : false)]];
    }
    fails ||= type === 'single' && partners.length > 1;
    if (partners.length === 0 && type !== 'inner') partners.push(nulls);
    return partners.map((other) => [...row, ...other]);
  });
  for (const other of type === 'full' ? tables[1].rows : []) {
    if (!tables[0].rows.some((row) => arePartners(row, other))) expected.push([...nulls, ...other]);
  }
  return { join, tables, expected, fails };
}

const TYPES: JoinType[] = ['inner', 'left', 'full', 'single', 'semi', 'anti', 'mark'];
/** The least size of chunk, so that pairs span batches. */
const smallBudget = () => new Budget(2 ** 18);

function testJoins(type: JoinType, rounds: number) {
  const ROUNDS = type === 'mark' ? 3 * rounds : rounds;

  test('gives what nested loops give, held or lateral', async () => {
    for (let round = 0; round < ROUNDS; round++) {
      const { join, tables, expected, fails } = randomJoin(type);
      const isLateral = type !== 'full' && round % 4 === 0;
      const relation: Join = isLateral ? { ...join, held: 'right', lateral: true } : join;
      // Only the numbers are kept, so that a cross join's result fits.
      const outputs = fieldsOf(join)
        .filter(({ id }) => id % 3 === 0)
        .map(({ id, type }) => ({ id, type, value: column(type, id) }));
      const budget = smallBudget();
      const rows = collected({ kind: 'project', input: relation, outputs }, tables, budget);
      if (fails) {
        await expect(rows).rejects.toThrow('more than one row');
        continue;
      }
      const numbers = expected.map((row) => row.filter((_, at) => at % 3 === 0));
      // With the left side streamed, rows come in its order.
      if (relation.held === 'right') expect(await rows).toEqual(numbers);
      else expect(printed(await rows)).toEqual(printed(numbers));
    }
  });

  test('gives the same twice over when either side is fed to a chain', async () => {
    for (let round = 0; round < ROUNDS / 2; round++) {
      const { join, tables, expected, fails } = randomJoin(type);
      const side = random.below(2);
      const fed = (side === 0 ? join.left : join.right) as Scan;
      const chain = new Chain(join, fed, smallBudget());
      await pushScans(chain, tables, [tables[1 - side].name]);
      await chain.ready();
      for (let pass = 0; pass < 2; pass++) {
        const rows: Row[] = [];
        for (const page of pagesOf(tables[side])) {
          for (const chunk of chain.push(pageChunk(fed, page)))
            rows.push(...chunk.rows(fieldsOf(join)));
        }
        for (const chunk of chain.end()) rows.push(...chunk.rows(fieldsOf(join)));
        expect(chain.failure !== undefined).toBe(fails);
        if (!fails) expect(printed(rows)).toEqual(printed(expected));
      }
    }
  });
}

describe.each(TYPES)('a join of type %s', (type) => {
  testJoins(type, 12);
  describe('at length', { tags: ['slow'] }, () => testJoins(type, 150));
});

describe('a scalar subquery under a LIMIT', () => {
  // The two partners of key 1 lie further apart than a batch of pairs or a page reaches.
  const pairs = Array.from({ length: 9000 }, (_, n) => [n < 2 ? 0 : 1, n === 1 ? 5 : n % 8997]);
  const many = table('many', { k: 'integer', v: 'integer' }, pairs);
  const outer = (rows: number, first: number) =>
    table(
      't',
      { k: 'integer' },
      Array.from({ length: rows }, (_, n) => [n === 0 ? first : 1]),
    );
  const keyed = 'SELECT v FROM many WHERE many.k = t.k AND v - 2 * t.k BETWEEN 0 AND 0';
  const limited = (subquery: string) => `SELECT k FROM t WHERE (${subquery}) >= 0 LIMIT 1`;

  test.each([
    ['held outer rows', 1, keyed],
    ['streamed outer rows', 40_000, keyed],
    ['a lateral join', 1, 'SELECT x FROM (SELECT t.k AS x UNION ALL SELECT t.k + 1) s'],
  ])('refuses a second row that comes late, with %s', async (_, rows, subquery) => {
    await expect(query([outer(rows, 1), many], limited(subquery))).rejects.toThrow(
      'more than one row',
    );
  });

  test('does not mind a second row for an outer row past the limit', async () => {
    expect((await query([outer(40_000, 0), many], limited(keyed))).rows).toEqual([[0]]);
  });
});

test('a chain tells which fed row made each output, and can keep its partners', async () => {
  const held = table('l', { k: 'integer' }, [[1], [2], [2], [9]]);
  const streamed = table('r', { k: 'integer' }, [[5], [2], [7], [1]]);
  const [left, right] = [scanOf(held, 0), scanOf(streamed, 1)];
  const keys = [{ left: column('integer', 0), right: column('integer', 1) }];
  const join: Join = {
    kind: 'join',
    type: 'left',
    left,
    right,
    keys,
    condition: allOf([]),
    held: 'left',
  };
  const chain = new Chain(join, right, smallBudget());
  await pushScans(chain, [held], ['l']);
  await chain.ready();
  const origins = [];
  for (const { parts, count } of chain.push(pageChunk(right, pagesOf(streamed)[0]))) {
    if (count > 0) origins.push(...parts[0].rows.subarray(0, count));
  }
  expect(origins).toEqual([1, 1, 3]);
  const leftOver = (keep: boolean) => {
    const keys = [];
    for (const chunk of chain.end({ keep })) keys.push(...chunk.rows(left.fields));
    return keys.flat();
  };
  expect([leftOver(true), leftOver(false), leftOver(false)]).toEqual([[9], [9], [1, 2, 2, 9]]);
});

test.each(KEYS)('holding keys of type %s takes no more than is promised', async (type, keys) => {
  const rows = Array.from({ length: 3000 }, (_, n): Row => [n, random.pick([...keys, null])]);
  const held = table('r', { n: 'integer', k: type }, rows);
  const streamed = table('l', { n: 'integer', k: type });
  const [left, right] = [scanOf(streamed, 0), scanOf(held, 2)];
  const joinKeys = [{ left: column(type, 1), right: column(type, 3) }];
  const join: Join = {
    kind: 'join',
    type: 'full',
    left,
    right,
    keys: joinKeys,
    condition: allOf([]),
    held: 'right',
  };
  const textBytes = type === 'text' ? Buffer.byteLength(rows.map(([, k]) => k).join('')) : 0;
  const bytes = mostHeldBytes(rows.length, ['integer', type], textBytes);
  const chain = new Chain(join, left, new Budget((bytes * 16) / 15));
  await pushScans(chain, [held], ['r']);
  await chain.ready();
  const given = [];
  for (const chunk of chain.end()) given.push(...chunk.rows(right.fields));
  expect(chain.failure).toBeUndefined();
  expect(printed(given)).toEqual(printed(rows));
});
