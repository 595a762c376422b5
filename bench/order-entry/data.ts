/** A made-up wholesaler's database. DuckDB writes it as Parquet, from hashes of row numbers. */
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Vault } from '../../src/index.js';

const MACROS = [
  'draw(seed, salt, count) AS (hash(seed::BIGINT * 64 + salt) % count::UBIGINT)::BIGINT',
  'one_of(seed, salt, words) AS words[1 + draw(seed, salt, len(words))]',
  'cents(count) AS (count * 0.01)::DECIMAL(12, 2)',
  `word(seed, salt) AS one_of(seed, salt, ['left', 'at', 'the', 'gate', 'call', 'first', 'fragile',
    'late', 'damaged', 'spare', 'pallet', 'box', 'signed', 'for', 'keep', 'dry'])`,
  `remark(seed) AS concat_ws(' ', word(seed, 50), word(seed, 51), word(seed, 52), word(seed, 53))`,
  `ordered_on(id) AS DATE '2018-01-01' + draw(id, 1, 2400)::INT`,
];

/** At scale 1 there are 6 million order lines. Each of a part's four suppliers offers it. */
function tableQueries(scale: number): Record<string, string> {
  const [suppliers, customers, parts, orders, lines] = [1e4, 15e4, 2e5, 15e5, 6e6].map((count) =>
    Math.round(count * scale),
  );
  const ids = (count: number): string => `FROM range(${count}) numbers(id)`;
  const supplierOf = (part: string, nth: string): string =>
    `(${part} + ${nth} * ${Math.floor(suppliers / 4)}) % ${suppliers}`;
  return {
    regions: `SELECT id, ['North', 'South', 'East', 'West', 'Islands'][id + 1] AS name ${ids(5)}`,
    countries: `SELECT id, id % 5 AS region_id, 'Country ' || chr(65 + id::INT) AS name ${ids(25)}`,
    suppliers: `SELECT id, 'Supplier ' || id AS name, draw(id, 2, 25) AS country_id,
      cents(draw(id, 3, 1100000) - 100000) AS balance, remark(id) AS remark ${ids(suppliers)}`,
    customers: `SELECT id, 'Customer ' || id AS name, draw(id, 4, 25) AS country_id,
      one_of(id, 5, ['retail', 'trade', 'public', 'online', 'export']) AS segment,
      cents(draw(id, 6, 1100000) - 100000) AS balance, remark(id) AS remark ${ids(customers)}`,
    parts: `SELECT id, concat_ws(' ', one_of(id, 7, ['red', 'green', 'grey', 'black', 'white', 'blue']),
        one_of(id, 8, ['steel', 'brass', 'oak', 'nylon', 'glass']),
        one_of(id, 9, ['hinge', 'bolt', 'valve', 'shelf', 'pulley', 'gasket', 'lamp'])) AS name,
      'Brand ' || draw(id, 10, 25) AS brand, 1 + draw(id, 11, 50) AS size,
      one_of(id, 12, ['bag', 'box', 'crate', 'drum', 'jar', 'pallet']) AS packing,
      cents(90000 + draw(id, 13, 110000)) AS list_price ${ids(parts)}`,
    offers: `SELECT id // 4 AS part_id, ${supplierOf('id // 4', '(id % 4)')} AS supplier_id,
      draw(id, 14, 10000) AS stock, cents(100 + draw(id, 15, 100000)) AS cost ${ids(4 * parts)}`,
    // A third of the customers have never ordered.
    orders: `SELECT id, draw(id, 16, ${Math.floor((2 * customers) / 3)}) * 3 // 2 AS customer_id,
      ordered_on(id) AS ordered, one_of(id, 17, ['open', 'closed', 'closed']) AS status,
      1 + draw(id, 18, 5) AS priority, cents(100000 + draw(id, 19, 40000000)) AS total,
      remark(id) AS remark ${ids(orders)}`,
    lines: `SELECT order_id, part_id, ${supplierOf('part_id', 'draw(id, 22, 4)')} AS supplier_id,
      quantity, cents(quantity * (90000 + draw(part_id, 13, 110000))) AS price,
      cents(draw(id, 24, 11)) AS discount, cents(draw(id, 25, 9)) AS tax, shipped,
      ordered_on(order_id) + 30 + draw(id, 27, 61)::INT AS promised,
      shipped + 1 + draw(id, 28, 30)::INT AS received,
      one_of(id, 29, ['kept', 'kept', 'returned', 'exchanged']) AS outcome,
      one_of(id, 30, ['air', 'rail', 'road', 'sea', 'post', 'courier', 'pickup']) AS carrier,
      remark(id) AS remark
      FROM (SELECT id, least(${orders - 1}, (id + draw(id, 20, 8)) // 4) AS order_id,
        draw(id, 21, ${parts}) AS part_id, 1 + draw(id, 23, 50) AS quantity,
        ordered_on(order_id) + 1 + draw(id, 26, 121)::INT AS shipped ${ids(lines)})`,
  };
}

/** Writes the tables into `folder`, gives DuckDB a view of each file, and imports each. */
export async function loadOrderEntry(
  duck: DuckDBConnection,
  vault: Vault,
  folder: string,
  scale: number,
): Promise<void> {
  for (const macro of MACROS) await duck.run(`CREATE OR REPLACE MACRO ${macro}`);
  for (const [table, query] of Object.entries(tableQueries(scale))) {
    const file = join(folder, `${table}-${scale}.parquet`);
    await duck.run(`COPY (${query}) TO '${file}'`);
    await duck.run(`CREATE OR REPLACE VIEW ${table} AS FROM '${file}'`);
    await vault.import(table, file);
  }
}
