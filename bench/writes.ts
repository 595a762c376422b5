/** What small writes cost, in requests and bytes: single INSERTs, and bounded UPDATEs. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Vault, type Stats } from '../src/index.js';
import { formatBytes, formatCount } from '../src/units.js';
import {
  bytesMoved,
  drain,
  evenRows,
  expectEqual,
  FOLDER,
  markdown,
  newVault,
  ratio,
  vaultOptions,
} from './tools.js';

const ROW_BYTES = 100;
const BOUND = 5;

function folderBytes(name: string): number {
  const entries = readdirSync(join(FOLDER, name), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile());
  return files.reduce((sum, file) => sum + statSync(join(file.parentPath, file.name)).size, 0);
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Single-row INSERTs with no upkeep, and then one `gc`. */
export async function benchInserts(counts: number[] = [100, 1000, 10_000]): Promise<string> {
  const vault = await newVault('inserts');
  await vault.import('t', [], { types: { id: 'integer', body: 'text' } });
  const sent: Stats[] = [];
  const lines = [];
  for (const count of counts) {
    while (sent.length < count) {
      const params = [sent.length, 'r'.repeat(ROW_BYTES - 8)];
      sent.push(await drain(vault, 'INSERT INTO t VALUES ($1, $2)', { params }));
    }
    const scan = await drain(await Vault.open(vaultOptions('inserts')), 'SELECT * FROM t');
    expectEqual('the rows inserted', scan.rows, count);
    const last = sent.slice(-100);
    lines.push([
      formatCount(count),
      mean(last.map(({ requests }) => requests)).toFixed(1),
      formatBytes(Math.round(mean(last.map(({ bytesUp }) => bytesUp)))),
      scan.requests,
      formatBytes(scan.bytesDown),
    ]);
  }
  const before = folderBytes('inserts');
  await vault.gc({ graceMs: 0 });
  const header = [
    'INSERTs',
    'Requests of each',
    'Upload of each',
    'Requests of a scan',
    'Its bytes',
  ];
  return (
    `${markdown(header, lines)}\n\nEach is the mean of the last hundred. \`gc --grace 0\` then took ` +
    `the store from ${formatBytes(before)} to ${formatBytes(folderBytes('inserts'))}.`
  );
}

/** UPDATEs of one row each, by scan and then by index, until one has folded the changes in. */
export async function benchUpdates(rows = 1_000_000): Promise<string> {
  const vault = await newVault('updates');
  await vault.import('t', await evenRows(rows, ROW_BYTES));
  const scanBytes = (await drain(vault, 'SELECT * FROM t WHERE false')).bytesDown;
  const bodies = new Map<number, string>();
  let done = 0;
  async function update(plan: 'memory' | 'index'): Promise<Stats> {
    const id = (++done * 611_953) % rows;
    const body = `u${done}`.padEnd(ROW_BYTES - 8, '.');
    bodies.set(id, body);
    const options = { plan, maxRows: BOUND, params: [body, id] };
    const stats = await drain(vault, 'UPDATE t SET body = $1 WHERE id = $2', options);
    expectEqual('the rows updated', stats.rows, 1);
    return stats;
  }

  const byScan = [await update('memory')];
  await vault.index('t', 'id');
  const byIndex: Stats[] = [];
  do byIndex.push(await update('index'));
  while (byIndex.at(-1)!.bytesUp < scanBytes);

  const changed = await vault.query(`SELECT id, body FROM t WHERE body LIKE 'u%' ORDER BY id`, {
    rowMode: 'array',
  });
  expectEqual(
    'the table',
    await changed.toArray(),
    [...bodies].sort(([a], [b]) => a - b),
  );
  const line = (name: string, sent: Stats[]): string[] => [
    name,
    mean(sent.map(({ requests }) => requests)).toFixed(1),
    formatBytes(Math.round(mean(sent.map(({ bytesUp }) => bytesUp)))),
    `${ratio(100 * mean(sent.map(bytesMoved)), scanBytes)}% (${formatBytes(mean(sent.map(bytesMoved)))})`,
  ];
  const first = byIndex.slice(0, 1000);
  return markdown(
    [`UPDATE with \`--max-rows ${BOUND}\``, 'Requests', 'Upload', "Bytes over a scan's"],
    [
      line('By scan', byScan),
      line(`By index, the mean of the first ${formatCount(first.length)}`, first),
      line('The one that folds, and builds the index anew', byIndex.slice(-1)),
      line(`By index, the mean of all ${formatCount(byIndex.length)}, with that one`, byIndex),
    ],
  );
}
