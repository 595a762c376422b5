/** Twenty questions of an order-entry database, against DuckDB on plaintext Parquet. */
import { DuckDBInstance, type DuckDBConnection } from '@duckdb/node-api';
import type { QueryOptions, Vault } from '../../src/index.js';
import { formatBytes, formatCount, MiB } from '../../src/units.js';
import { bytesMoved, drain, FOLDER, markdown, medians, newVault, ratio } from '../tools.js';
import { loadOrderEntry } from './data.js';
import { QUESTIONS } from './questions.js';

/** DuckDB gives averages as doubles, so numbers may differ in their last digits. */
function sameValue(ours: unknown, theirs: unknown): boolean {
  if (ours === theirs || String(ours) === String(theirs)) return true;
  return ours !== null && theirs !== null && Math.abs(Number(ours) / Number(theirs) - 1) < 1e-14;
}

/** Throws unless both give the same rows in the same order. Gives what the query sent. */
async function checkAnswer(
  duck: DuckDBConnection,
  vault: Vault,
  sql: string,
  options: QueryOptions,
): Promise<{ plan: string | undefined; requests: number; bytes: number }> {
  const result = await vault.query(sql, { ...options, rowMode: 'array', decimals: 'string' });
  const ours = await result.toArray();
  const theirs = (await duck.runAndReadAll(sql)).getRowsJson();
  const agree =
    ours.length === theirs.length &&
    ours.every((row, i) => row.every((value, j) => sameValue(value, theirs[i][j])));
  if (!agree) throw new Error(`wrong answer: ${sql}`);
  return { plan: result.plan, requests: result.stats.requests, bytes: bytesMoved(result.stats) };
}

async function database(scale: number): Promise<{ duck: DuckDBConnection; vault: Vault }> {
  const duck = await (await DuckDBInstance.create()).connect();
  const vault = await newVault(`order-entry-${scale}`);
  await loadOrderEntry(duck, vault, FOLDER, scale);
  return { duck, vault };
}

export async function benchOrderEntry(): Promise<string> {
  const { duck, vault } = await database(1);
  const options = { memory: 512 * MiB };
  const ratios: number[] = [];
  const rows = [];
  for (const [question, sql] of Object.entries(QUESTIONS)) {
    const { bytes } = await checkAnswer(duck, vault, sql, options);
    const works = [() => drain(vault, sql, options), () => duck.runAndReadAll(sql)];
    const [ours, theirs] = await medians(3, works);
    ratios.push(ours / theirs);
    const times = [ours, theirs].map((time) => `${time.toFixed(0)} ms`);
    rows.push([question, formatBytes(bytes), ...times, ratio(ours, theirs)]);
  }
  const mean = Math.exp(ratios.reduce((sum, each) => sum + Math.log(each), 0) / ratios.length);
  rows.push(['Geometric mean', '', '', '', mean.toFixed(2)]);
  return markdown(['Question', 'Read', 'Time', 'DuckDB', 'Ratio'], rows);
}

/** The same questions at a hundredth of the size, in 2 MiB. */
export async function benchOrderEntrySmall(): Promise<string> {
  const { duck, vault } = await database(0.01);
  const rows = [];
  for (const [question, sql] of Object.entries(QUESTIONS)) {
    const sent = await checkAnswer(duck, vault, sql, { memory: 2 * MiB, maxRows: 'all' });
    rows.push([question, `\`${sent.plan}\``, formatCount(sent.requests), formatBytes(sent.bytes)]);
  }
  const stored = (await vault.tables()).reduce((sum, table) => sum + table.storedBytes!, 0);
  return markdown([`Question, on ${formatBytes(stored)}`, 'Plan', 'Requests', 'Moved'], rows);
}
