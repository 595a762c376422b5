/** Each pass's trees, before and after, are kept in `golden/`. `vitest -u` writes them anew. */
import { describe, expect, it } from 'vitest';
import { QUESTIONS } from '../../../bench/order-entry/questions.js';
import { scansOf, type Relation } from '../../../src/sql/relation.js';
import {
  foldConstants,
  PASSES,
  rewrite,
  type RewritePass,
} from '../../../src/sql/rewrite/index.js';
import { unusedIds } from '../../../src/sql/traverse.js';
import { bound, print, sizeOf } from './trees.js';

const CASES: Record<keyof typeof PASSES | 'foldConstants', Record<string, string>> = {
  pinColumns: {
    'A query that ends in DISTINCT': 'SELECT DISTINCT name FROM regions',
  },
  joinSubqueries: {
    'EXISTS and IN filter, after the plain terms': `SELECT name FROM regions r
      WHERE NOT EXISTS (SELECT 1 FROM countries WHERE region_id = r.id) AND name <> 'West'
        AND id IN (SELECT size FROM parts)`,
    'NOT IN is a value':
      'SELECT name FROM regions WHERE id NOT IN (SELECT region_id FROM countries)',
    'CASE guards its subquery': `SELECT CASE WHEN id > 0 THEN
      (SELECT name FROM countries WHERE region_id = r.id) END FROM regions r`,
    'The order is restored':
      'SELECT id IN (SELECT size FROM parts) FROM regions ORDER BY name LIMIT 2',
    'ALL needs only the greatest value':
      'SELECT id FROM regions WHERE id > ALL (SELECT size FROM parts)',
    'A side of an outer join computes its own subquery': `SELECT r.id FROM regions r
      LEFT JOIN countries n ON n.region_id = r.id AND n.id IN (SELECT country_id FROM suppliers)`,
  },
  decorrelate: {
    'Filters become the condition': `SELECT id FROM regions r
      WHERE EXISTS (SELECT 1 FROM countries n WHERE n.region_id = r.id AND n.name > r.name)`,
    'A count with no group is 0': `SELECT (SELECT count(*) FROM countries WHERE region_id = r.id)
      FROM regions r`,
    'A limit applies to each partition': `SELECT (SELECT name FROM countries WHERE region_id = r.id
      ORDER BY name LIMIT 1) FROM regions r`,
    'An inequality numbers the outer rows': `SELECT (SELECT sum(n.id) FROM countries n
      WHERE n.id < r.id) FROM regions r`,
    'One row is joined like any table':
      'SELECT id FROM regions WHERE id = (SELECT max(id) FROM countries)',
  },
  pushFilters: {
    'Through a grouping, to the table': `SELECT * FROM (SELECT region_id, count(*) AS n
      FROM countries GROUP BY 1) g WHERE region_id = 2 AND n > 1`,
    'An outer join whose added rows are dropped': `SELECT r.id FROM regions r
      FULL JOIN countries n ON n.region_id = r.id WHERE n.name > 'C'`,
    'An outer join that must stay': `SELECT r.id FROM regions r
      LEFT JOIN countries n ON n.region_id = r.id AND r.id > 1 AND n.id > 2 WHERE n.id IS NULL`,
    'A term that may fail': `SELECT r.id FROM regions r JOIN countries n ON n.region_id = r.id
      WHERE 10 / n.id > 1`,
    'A key and two filters inside an OR': `SELECT r.id FROM regions r, countries n
      WHERE n.region_id = r.id AND r.name = 'West' AND n.id < 5
        OR r.id = n.region_id AND r.name = 'East' AND n.id > 9`,
    'Not past a limit': 'SELECT * FROM (SELECT id FROM regions LIMIT 2) r WHERE id > 0',
  },
  lookUpByKey: {
    'The latest earlier row': `SELECT (SELECT name FROM countries n WHERE n.region_id = r.id
      AND n.name < r.name ORDER BY name DESC LIMIT 1) FROM regions r`,
  },
  orderJoins: {
    'Whatever the order in FROM': `SELECT r.id FROM regions r, suppliers s, offers f, countries n
      WHERE n.region_id = r.id AND s.country_id = n.id AND f.supplier_id = s.id`,
    'A smaller subquery thins its table first': `SELECT s.id FROM suppliers s, offers f
      WHERE f.supplier_id = s.id AND s.country_id IN (SELECT id FROM countries)`,
    'A key that may fail keeps its guard': `SELECT r.id FROM regions r
      LEFT JOIN countries n ON r.id <> 0 AND n.id = 10 / r.id`,
  },
  pruneColumns: {
    'A held side drops what only its filter read': `SELECT n.name FROM countries n
      JOIN regions r ON r.id = n.region_id WHERE r.name = 'West'`,
    'A subquery that nothing reads is still scanned': `SELECT id FROM
      (SELECT id, (SELECT max(size) FROM parts) FROM regions) r`,
  },
  foldConstants: {
    'No node goes': 'SELECT r.id FROM regions r, countries WHERE 1 > 2 AND r.id = 1 + 1',
    'Days are compared as days': `SELECT id FROM orders
      WHERE ordered < DATE '2020-01-01' + INTERVAL '1 year' AND ordered > TIMESTAMP '2019-01-01 12:00'`,
  },
};

const indented = (text: string) => text.replace(/^/gm, '    ');
const tidy = (sql: string) => sql.trim().replace(/\n\s*/g, '\n  ');

describe('the passes', () => {
  const passes = Object.entries<RewritePass>({ ...PASSES, foldConstants });

  it.each(passes.map(([name], at) => [name, at] as const))('%s', async (name, at) => {
    const parts = [];
    for (const [title, sql] of Object.entries(CASES[name as keyof typeof CASES])) {
      const root = await bound(sql);
      const context = { newId: unusedIds(root), sizeOf };
      const apply = (tree: Relation, [, pass]: [string, RewritePass]) => pass(tree, context);
      const before = passes.slice(0, at).reduce(apply, root);
      const [from, to] = [before, apply(before, passes[at])].map((tree) => indented(print(tree)));
      parts.push(`# ${title}\n${tidy(sql)}\n\n  before\n${from}\n  after\n${to}\n`);
    }
    await expect(parts.join('\n')).toMatchFileSnapshot(`golden/${name}.txt`);
  });

  it("plan the benchmark's questions", async () => {
    const parts = [];
    for (const [title, sql] of Object.entries(QUESTIONS)) {
      const tree = foldConstants(rewrite(await bound(sql), sizeOf));
      const scans = scansOf(tree).map(({ table }) => table);
      parts.push(`# ${title}\nscans ${scans.join(', ')}\n${print(tree)}\n`);
    }
    await expect(parts.join('\n')).toMatchFileSnapshot('golden/questions.txt');
  });
});
