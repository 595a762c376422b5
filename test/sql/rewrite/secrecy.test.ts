/** The server sees what the tree's shape decides, so no constant may have a say in it. */
import { describe, expect, it } from 'vitest';
import { outlineOf, stagesOf } from '../../../src/query/stages.js';
import type { Typed } from '../../../src/sql/typed.js';
import { inputsOf, scansOf, type Relation } from '../../../src/sql/relation.js';
import { foldConstants, rewrite, type SizeOf } from '../../../src/sql/rewrite/index.js';
import { mapExpressions, mapInputs } from '../../../src/sql/traverse.js';
import { seeded } from '../../support/random.js';
import { randomCase } from '../fuzz/statements.js';
import { randomTables } from '../fuzz/tables.js';
import { bound, sizeOf } from './trees.js';

const catalog = randomTables(seeded(1));
const fuzzSizes: SizeOf = (id) => ({ rows: 40, bytes: id === 't' ? 9000 : 5000, id });

/** All but the filters and projections, which no plan gives a step of their own. */
function nodesOf(node: Relation): unknown {
  if (node.kind === 'filter' || node.kind === 'project') return nodesOf(node.input);
  const { kind } = node;
  const details = [
    kind === 'scan' && node.table,
    kind === 'join' && [node.type, node.held, node.keys.length, node.lateral ?? false],
    kind === 'join' && node.mark?.test && 'kind' in node.mark.test,
    kind === 'aggregate' && [node.keys.length, node.aggregates.length],
    kind === 'window' && [node.partition.length, node.order.length, node.calls.length],
    kind === 'sort' && [node.distinct, node.partition.length, node.keys.length],
  ];
  return [kind, ...details.filter(Boolean), ...inputsOf(node).map(nodesOf)];
}

function shapeOf(tree: Relation) {
  return [nodesOf(tree), outlineOf(tree, stagesOf(tree), (table) => table.charCodeAt(0))];
}

/** The same tree, in which reading any constant's value throws. */
function sealed(relation: Relation): Relation {
  const seal = (part: Typed): Typed => {
    const copy = { ...part, args: part.args.map(seal) };
    if (copy.kind === 'subquery') return { ...copy, relation: sealed(copy.relation) };
    if (copy.kind !== 'constant' && copy.kind !== 'in') return copy;
    return Object.defineProperty(copy, copy.kind === 'in' ? 'values' : 'value', {
      enumerable: false,
      get() {
        throw new Error('A pass read a constant');
      },
    });
  };
  return mapExpressions(mapInputs(relation, sealed), seal);
}

async function checkRandomStatements(seed: number, count: number) {
  const random = seeded(seed);
  for (let left = count; left > 0; left--) {
    const { sql, params, risky } = randomCase(random, false);
    if (risky) continue;
    const tree = await bound(sql, { catalog, params });
    const rewritten = foldConstants(rewrite(tree, fuzzSizes));
    expect(nodesOf(rewrite(sealed(tree), fuzzSizes)), sql).toEqual(nodesOf(rewritten));
    // Every literal is then NULL, and so equal to every other of its type.
    const erased = await bound(sql, { catalog, params: params.map(() => null), erases: true });
    expect(shapeOf(foldConstants(rewrite(erased, fuzzSizes))), sql).toEqual(shapeOf(rewritten));
  }
}

describe('the shape of a rewritten tree', () => {
  it('owes nothing to the constants of random statements', () => checkRandomStatements(1, 100));

  it('nor to those of many more', { tags: ['slow'] }, () => checkRandomStatements(2, 800));

  const NUMBERS = [1, 2, 0.5, null, '3'];
  it.each<[string, unknown[]]>([
    ['FROM regions r LEFT JOIN countries n ON n.region_id = r.id WHERE n.id IN ($1, $2)', NUMBERS],
    ['FROM regions r LEFT JOIN countries n ON n.id = r.id WHERE coalesce(n.id, $1) = $2', NUMBERS],
    [
      'FROM regions r, countries n WHERE r.id + $1 = n.id AND n.id > 1 OR r.id + $2 = n.id',
      NUMBERS,
    ],
    ['FROM regions r, parts p, countries n WHERE r.id = n.id + $1 AND p.id = n.id * $2', NUMBERS],
    ['FROM regions r, (SELECT id FROM parts LIMIT $1 OFFSET $2) p WHERE p.id = r.id', [0, 1, null]],
    ['FROM regions r, generate_series($1::int, $2::int) g WHERE g = r.id', [0, 1, 1e9, null]],
    [
      'FROM regions r JOIN countries n ON $1 WHERE $2 OR EXISTS (SELECT 1 FROM parts)',
      [true, false, null],
    ],
    [
      'FROM regions r WHERE id = ANY($1) AND id IN (SELECT id FROM parts WHERE id = ANY($2))',
      [[], [1], [1, null], null],
    ],
    [
      'FROM regions r WHERE id > (SELECT count(*) FROM parts WHERE id = r.id + $1 AND size < $2)',
      NUMBERS,
    ],
  ])('is one for all parameters of %s', async (from, values) => {
    const shapes = new Set<string>();
    for (const params of values.flatMap((a) => values.map((b) => [a, b]))) {
      const tree = await bound(`SELECT r.id ${from}`, { params });
      shapes.add(JSON.stringify(shapeOf(foldConstants(rewrite(tree, sizeOf)))));
    }
    expect(shapes.size).toBe(1);
  });
});

describe('two tables', () => {
  const conditions = ['a.id = b.id', 'a.id = b.id AND a.name < b.name', 'a.id < b.id', 'false'];
  const statements = [
    ['parts a', 'customers b'],
    ['customers b', 'parts a'],
  ].flatMap(([first, second]) =>
    conditions.flatMap((on) => [
      ...['', 'LEFT', 'RIGHT', 'FULL'].map((kind) => `${first} ${kind} JOIN ${second} ON ${on}`),
      `${first}, ${second} WHERE ${on} AND a.size = 1`,
      `${first} WHERE NOT EXISTS (SELECT 1 FROM ${second} WHERE ${on})`,
    ]),
  );

  it.each<[string, SizeOf, string[]]>([
    ['the smaller first', sizeOf, ['customers', 'parts']],
    [
      'by their ids if they are of one size',
      (id) => ({ rows: 9, bytes: 99, id }),
      ['parts', 'customers'],
    ],
  ])('are scanned %s, however they are joined', async (_, sizes, order) => {
    for (const from of statements) {
      const tree = rewrite(await bound(`SELECT count(*) FROM ${from}`), sizes);
      expect(
        scansOf(tree).map(({ table }) => table),
        from,
      ).toEqual(order);
    }
  });
});
