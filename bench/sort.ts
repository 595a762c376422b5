import type { QueryOptions, Vault } from '../src/index.js';
import { formatBytes, formatCount, GiB, MiB } from '../src/units.js';
import { countsOf, LATENCY_MS, withDistantVault } from './distant.js';
import {
  csvFile,
  drain,
  expectEqual,
  filler,
  markdown,
  medians,
  milliseconds,
  newVault,
  ratio,
  seconds,
} from './tools.js';

export const KEYED_ROWS = 1e6;
const SQL = 'SELECT * FROM t ORDER BY key';
const BUDGETS = [64 * MiB, 8 * MiB];

/** A table `t` of a million rows of 100 bytes, whose `key` is random, repeats, and is sometimes NULL. */
export async function importKeyedRows(vault: Vault): Promise<void> {
  const line = (id: number, random: Uint32Array): string =>
    `${id},${id % 250_000 === 7 ? '' : random[0] % KEYED_ROWS},${filler(84, random)}`;
  await vault.import('t', await csvFile('keyed', 'id,key,body', KEYED_ROWS, line));
}

/** Reads the whole result, and checks that it has every row once, in order. */
async function order(vault: Vault, options: QueryOptions): Promise<void> {
  const result = await vault.query<{ id: number; key: number | null }>(SQL, options);
  let [last, inversions, ids] = [-Infinity, 0, 0];
  for await (const { id, key } of result) {
    inversions += Number((key ?? Infinity) < last);
    last = key ?? Infinity;
    ids += id;
  }
  const expected = [KEYED_ROWS, 0, (KEYED_ROWS * (KEYED_ROWS - 1)) / 2];
  expectEqual(SQL, [result.rowCount, inversions, ids], expected);
}

/** ORDER BY on a million rows in a folder: what it sends, and its time beside a sort in memory. */
export async function benchSort(): Promise<string> {
  const vault = await newVault('sort');
  await importKeyedRows(vault);
  const scan = await drain(vault, 'SELECT * FROM t WHERE false');
  const rows = [];
  for (const memory of BUDGETS) {
    const options = { maxRows: 'all', memory } as const;
    const { plan } = await vault.explain(SQL, options);
    const { bytes, requests, roundTrips } = await countsOf('sort', (v) => order(v, options));
    const counts = [requests, roundTrips].map(formatCount);
    const moved = `${ratio(bytes, scan.bytesDown)} (${formatBytes(bytes)})`;
    rows.push([formatBytes(memory), `\`${plan}\``, moved, ...counts]);
  }
  const [remote, held] = await medians(3, [
    () => order(vault, { maxRows: 'all', memory: BUDGETS[0] }),
    () => order(vault, { maxRows: 'all', memory: GiB, plan: 'memory' }),
  ]);
  return (
    `${markdown(['Budget', 'Plan', "Bytes over a scan's", 'Requests', 'Round trips'], rows)}\n\n` +
    `In ${formatBytes(BUDGETS[0])} it takes ${ratio(remote, held)} times as long as in a budget ` +
    `that holds it (${seconds(remote)} and ${seconds(held)}).`
  );
}

/** The same queries through the mock, with every request delayed. */
export function benchDistantSort(): Promise<string> {
  return withDistantVault(importKeyedRows, async (vault) => {
    const scan = await milliseconds(() => drain(vault, 'SELECT * FROM t WHERE false'));
    const rows = [['A scan, 64 MiB', seconds(scan)]];
    for (const memory of BUDGETS) {
      const time = await milliseconds(() => order(vault, { maxRows: 'all', memory }));
      rows.push([`ORDER BY, ${formatBytes(memory)}`, seconds(time)]);
    }
    return markdown(['Work', `At ${LATENCY_MS} ms a request`], rows);
  });
}
