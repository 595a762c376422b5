import type { ObjectRow, Vault } from '../src/index.js';
import { formatBytes, formatCount } from '../src/units.js';
import { countsOf, LATENCY_MS, withDistantVault, type Counts } from './distant.js';
import { importKeyedRows, KEYED_ROWS } from './sort.js';
import {
  drain,
  expectEqual,
  markdown,
  medians,
  milliseconds,
  newVault,
  ratio,
  seconds,
} from './tools.js';

const BOUNDS = [10, 100, 1000];
const CHECKS = 20;

function lookupSql(check: number, maxRows: number): string {
  const key = (check * 611_953) % KEYED_ROWS;
  const range = check % 2 ? `= ${key}` : `BETWEEN ${key} AND ${key + maxRows / 5}`;
  return `SELECT * FROM t WHERE key ${check === 0 ? 'IS NULL' : range} ORDER BY id`;
}

async function lookUp(vault: Vault, check: number, maxRows: number): Promise<ObjectRow[]> {
  return (await vault.query(lookupSql(check, maxRows), { plan: 'index', maxRows })).toArray();
}

/** The milliseconds of the build, and of a lookup for each bound. */
function distantTimes(): Promise<number[]> {
  return withDistantVault(importKeyedRows, async (vault) => {
    const building = await milliseconds(() => vault.index('t', 'key'));
    const lookups = BOUNDS.map((maxRows) => () => lookUp(vault, 1, maxRows));
    return [building, ...(await medians(5, lookups))];
  });
}

/** An index on a million rows of 100 bytes: counted in a folder, and timed through the mock. */
export async function benchLookup(): Promise<string> {
  const vault = await newVault('lookup');
  await importKeyedRows(vault);
  const scan = await drain(vault, 'SELECT * FROM t WHERE false');
  const counts = [await countsOf('lookup', (counted) => counted.index('t', 'key'))];
  for (const maxRows of BOUNDS) {
    let first: Counts | undefined;
    for (let check = 0; check < CHECKS; check++) {
      const sql = lookupSql(check, maxRows);
      const scanned = await (await vault.query(sql)).toArray();
      const sent = await countsOf('lookup', async (counted) => {
        expectEqual(sql, await lookUp(counted, check, maxRows), scanned);
      });
      expectEqual(`the counts of ${sql}`, sent, (first ??= sent));
    }
    counts.push(first!);
  }

  const times = await distantTimes();
  const names = ['Building the index', ...BOUNDS.map((t) => `A lookup, \`--max-rows ${t}\``)];
  return markdown(
    ['Work', 'Round trips', 'Requests', "Bytes over a scan's", `At ${LATENCY_MS} ms a request`],
    counts.map(({ roundTrips, requests, bytes }, i) => [
      names[i],
      formatCount(roundTrips),
      formatCount(requests),
      `${i === 0 ? ratio(bytes, scan.bytesDown) : `${ratio(100 * bytes, scan.bytesDown)}%`} (${formatBytes(bytes)})`,
      seconds(times[i]),
    ]),
  );
}
