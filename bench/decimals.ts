import { formatBytes, formatCount } from '../src/units.js';
import { csvFile, drain, expectEqual, markdown, medians, newVault, ratio } from './tools.js';

const QUERIES = [
  'SELECT count(*) FROM sales WHERE discount BETWEEN 0.05 AND 0.07 AND price < 500',
  'SELECT sum(price * (1 - discount)) FROM sales',
  'SELECT sum(price * (1 - discount)) FROM sales WHERE discount BETWEEN 0.05 AND 0.07',
  'SELECT region, sum(price * (1 - discount)), avg(price) FROM sales GROUP BY region',
];

/** One file of two-place numbers, imported as decimals and as doubles, under the `memory` plan. */
export async function benchDecimals(rows = 2_000_000): Promise<string> {
  let revenue = 0n;
  const file = await csvFile('sales', 'region,price,discount', rows, (_, random) => {
    const [cents, percent] = [random[0] % 1_000_000, random[1] % 11];
    revenue += BigInt(cents * (100 - percent));
    return `${random[2] % 20},${(cents / 100).toFixed(2)},${(percent / 100).toFixed(2)}`;
  });
  const vault = await newVault('decimals');
  const stored: number[] = [];
  for (const type of ['decimal', 'double'] as const) {
    const { table } = await vault.import(`${type}s`, file, {
      types: { price: type, discount: type },
    });
    stored.push(table.storedBytes!);
  }
  const onEach = (sql: string): string[] =>
    ['decimals', 'doubles'].map((name) => sql.replace('sales', name));
  const sum = await vault.query(onEach(QUERIES[1])[0], { decimals: 'string', rowMode: 'array' });
  expectEqual(QUERIES[1], await sum.toArray(), [[String(revenue).replace(/\d{4}$/, '.$&')]]);

  const lines = [['Stored', ...stored.map(formatBytes), ratio(stored[0], stored[1])]];
  for (const sql of QUERIES) {
    const times = await medians(
      21,
      onEach(sql).map((each) => () => drain(vault, each)),
    );
    lines.push([
      `\`${sql}\``,
      ...times.map((time) => `${time.toFixed(0)} ms`),
      ratio(times[0], times[1]),
    ]);
  }
  return markdown([`${formatCount(rows)} rows`, 'Decimals', 'Doubles', 'Ratio'], lines);
}
