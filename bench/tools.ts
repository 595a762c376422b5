/** What the benchmarks share: clocks, tables, seeded data and throwaway vaults. */
import { once } from 'node:events';
import { createWriteStream, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { keyedWords } from '../src/crypto/random.js';
import { Vault, type OpenOptions, type QueryOptions, type Stats } from '../src/index.js';

export const FOLDER = mkdtempSync(join(tmpdir(), 'hushtable-bench-'));
process.on('exit', () => rmSync(FOLDER, { recursive: true, force: true }));

const SEED = new Uint8Array(32).fill(1);

export function dataset(name: string): string {
  return join(import.meta.dirname, '../node_modules/vega-datasets/data', name);
}

export async function milliseconds(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median time of each work. They alternate, so that noise falls on all alike. */
export async function medians(rounds: number, works: (() => unknown)[]): Promise<number[]> {
  const times = works.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, work] of works.entries()) times[i].push(await milliseconds(work));
  }
  return times.map((each) => each.sort((a, b) => a - b)[rounds >> 1]);
}

export function markdown(header: string[], rows: (string | number)[][]): string {
  const rule = header.map((_, i) => (i === 0 ? '---' : '---:'));
  return [header, rule, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function ratio(measured: number, baseline: number): string {
  return (measured / baseline).toFixed(2);
}

export function seconds(milliseconds: number): string {
  return `${(milliseconds / 1000).toPrecision(3)} s`;
}

export function vaultOptions(name: string): OpenOptions {
  return { store: join(FOLDER, name), key: SEED, stateDir: false };
}

export function newVault(name: string): Promise<Vault> {
  return Vault.create(vaultOptions(name));
}

/** Runs a query and builds every row of its result. */
export async function drain(
  vault: Vault,
  sql: string,
  options: QueryOptions = {},
): Promise<Stats & { rows: number }> {
  const result = await vault.query(sql, options);
  for await (const row of result) void row;
  return { ...result.stats, rows: result.rowCount };
}

export function bytesMoved({ bytesDown, bytesUp }: Pick<Stats, 'bytesDown' | 'bytesUp'>): number {
  return bytesDown + bytesUp;
}

export function expectEqual(what: string, found: unknown, expected: unknown): void {
  if (JSON.stringify(found) !== JSON.stringify(expected)) throw new Error(`wrong answer: ${what}`);
}

/** A CSV file, made once. Each line gets its number and four seeded random words. */
export async function csvFile(
  name: string,
  header: string,
  rows: number,
  line: (row: number, random: Uint32Array) => string,
): Promise<string> {
  const path = join(FOLDER, `${name}.csv`);
  if (existsSync(path)) return path;
  const out = createWriteStream(path);
  out.write(`${header}\n`);
  for (let first = 0; first < rows; first += 8192) {
    const words = keyedWords(SEED, 4 * first, 4 * 8192);
    let text = '';
    for (let i = 0; i < Math.min(8192, rows - first); i++) {
      text += `${line(first + i, words.subarray(4 * i, 4 * i + 4))}\n`;
    }
    if (!out.write(text)) await once(out, 'drain');
  }
  await once(out.end(), 'finish');
  return path;
}

export function filler(bytes: number, random: Uint32Array): string {
  return 'r'.padEnd(bytes, random[3].toString(36));
}

/** Rows of an 8-byte `id` and a text that makes up the width. */
export function evenRows(rows: number, rowBytes: number): Promise<string> {
  const line = (id: number, random: Uint32Array): string => `${id},${filler(rowBytes - 8, random)}`;
  return csvFile(`${rows}x${rowBytes}`, 'id,body', rows, line);
}
