import { join } from 'node:path';
import { formatBytes, formatCount } from '../src/units.js';
import { LATENCY_MS, withDistantVault } from './distant.js';
import { importKeyedRows } from './sort.js';
import { drain, expectEqual, FOLDER, markdown, seconds } from './tools.js';

const SQL = 'SELECT * FROM t WHERE key < 1000';

/** The same scan of a distant store, first into an empty cache and then from it. */
export function benchCache(): Promise<string> {
  return withDistantVault(importKeyedRows, async (uncached, reopen) => {
    const expected = (await drain(uncached, SQL)).rows;
    const cached = await reopen({ cache: join(FOLDER, 'cache') });
    const vaults = { None: uncached, Empty: cached, Filled: cached };
    const lines = [];
    for (const [name, vault] of Object.entries(vaults)) {
      const { rows, requests, bytesDown, milliseconds } = await drain(vault, SQL);
      expectEqual(SQL, rows, expected);
      lines.push([name, formatCount(requests), formatBytes(bytesDown), seconds(milliseconds)]);
    }
    await cached.close();
    return markdown(['Cache', 'Requests', 'Downloaded', `At ${LATENCY_MS} ms a request`], lines);
  });
}
