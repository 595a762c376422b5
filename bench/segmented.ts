import { startMockServer } from '../server-mock/index.js';
import { randomId } from '../src/crypto/random.js';
import { Vault, type OpenOptions } from '../src/index.js';
import { release } from '../src/store/buffers.js';
import { Channel } from '../src/store/channel.js';
import { openStore } from '../src/store/open.js';
import { recordTrace, type TraceEntry } from '../src/store/tracing/recording.js';
import { removeListed } from '../src/store/remove.js';
import type { Store } from '../src/store/store.js';
import { formatBytes, formatCount, GiB, MiB } from '../src/units.js';
import {
  bytesMoved,
  csvFile,
  drain,
  evenRows,
  expectEqual,
  filler,
  markdown,
  medians,
  newVault,
  ratio,
  seconds,
  vaultOptions,
} from './tools.js';

/** The server that `scripts/test-s3.sh` provides, or else the mock, in this process. */
async function s3(): Promise<{
  name: string;
  options: Partial<OpenOptions>;
  close?: () => Promise<void>;
}> {
  const setting = (name: string): string => process.env[`HUSHTABLE_TEST_S3_${name}`] ?? '';
  if (setting('ENDPOINT')) {
    const credentials = {
      accessKeyId: setting('ACCESS_KEY'),
      secretAccessKey: setting('SECRET_KEY'),
    };
    const store = `s3://${setting('BUCKET')}/bench-${randomId()}`;
    return { name: 'S3', options: { store, endpoint: setting('ENDPOINT'), credentials } };
  }
  const mock = await startMockServer({ log: () => undefined });
  const { endpoint, credentials, bucket } = mock;
  const options = { store: `s3://${bucket}/bench`, endpoint, credentials };
  return { name: 'mock S3', options, close: () => mock.close() };
}

/** Sends a trace's requests again, as many at once as a plan may, and does nothing with the bytes. */
async function replay(store: Store, trace: TraceEntry[], memory: number): Promise<void> {
  const channel = new Channel(store, memory / 8);
  const zeros = new Uint8Array(MiB);
  const reading: Promise<void>[] = [];
  for (const { method, name, range, size, names } of trace) {
    if (method === 'PUT') await channel.write(name, zeros.subarray(0, size), true);
    if (method === 'GET') reading.push(channel.read(name, size, range?.offset).then(release));
    if (reading.length > 16) await reading.shift();
    if (method !== 'DELETE') continue;
    await Promise.all(reading.splice(0));
    await channel.remove(names!);
  }
  await Promise.all(reading);
}

async function compare(options: OpenOptions, memory: number, maxRows: number): Promise<string[]> {
  const store = await openStore(options.store, options);
  const recorded = recordTrace(store);
  const [vault, watched] = [
    await Vault.open(options),
    await Vault.open({ ...options, store: recorded }),
  ];
  // Matches that fill whole runs are the worst placement.
  const select = (from = vault): ReturnType<typeof drain> =>
    drain(from, `SELECT * FROM t WHERE id < ${maxRows}`, { plan: 'segmented', maxRows, memory });
  const scan = (): ReturnType<typeof drain> =>
    drain(vault, 'SELECT * FROM t WHERE id < 0', { memory });
  recorded.trace.splice(0);
  const [selected, scanned] = [await select(watched), await scan()];
  expectEqual('the rows selected', selected.rows, maxRows);
  const requests = (): Promise<void> => replay(store, recorded.trace, memory);
  const [ours, plain, alone] = await medians(5, [select, scan, requests]);
  await Promise.all([vault.close(), watched.close(), store.close?.()]);
  return [
    formatCount(selected.requests),
    `${ratio(bytesMoved(selected), bytesMoved(scanned))} (${formatBytes(bytesMoved(selected))})`,
    `${ratio(ours, plain)} (${seconds(ours)} and ${seconds(plain)})`,
    ratio(alone, plain),
  ];
}

/** The `segmented` plan against a plain scan, in a folder and over S3. */
export async function benchSegmented(): Promise<string> {
  const rows = [];
  for (const [bytes, memory, share] of [
    [GiB, 64 * MiB, 0.1],
    [256 * MiB, 16 * MiB, 0.05],
  ]) {
    const local = vaultOptions(`segmented-${bytes}`);
    const vault = await Vault.create(local);
    await vault.import('t', await evenRows(bytes / 128, 128));
    const maxRows = Math.floor((bytes / 128) * share);
    const label = `${formatBytes(bytes)}, ${formatBytes(memory)} of memory, ${share * 100}%`;
    rows.push([label, 'folder', ...(await compare(local, memory, maxRows))]);

    const server = await s3();
    const remote = { ...local, ...server.options };
    const [from, to] = [await openStore(local.store), await openStore(remote.store, remote)];
    for await (const { name } of from.list('')) await to.put(name, (await from.get(name))!);
    rows.push([label, server.name, ...(await compare(remote, memory, maxRows))]);
    await removeListed(to, '');
    await to.close?.();
    await server.close?.();
  }
  return markdown(
    [
      'Table, budget, bound',
      'Store',
      'Requests',
      "Bytes over a scan's",
      "Time over a scan's",
      'Its requests alone',
    ],
    rows,
  );
}

/** What one row of 100 KB does to a million rows of 100 bytes. */
export async function benchUneven(): Promise<string> {
  const line = (id: number, random: Uint32Array): string =>
    `${id},${filler(id === 500_000 ? 100_000 : 92, random)}`;
  const vault = await newVault('uneven');
  const files = {
    even: await evenRows(1e6, 100),
    uneven: await csvFile('uneven', 'id,body', 1e6, line),
  };
  const stored = [];
  for (const [name, file] of Object.entries(files))
    stored.push((await vault.import(name, file)).table.storedBytes!);
  const rows = [['Stored size', ratio(stored[1], stored[0])]];
  for (const [memory, maxRows] of [
    [64 * MiB, 100_000],
    [4 * MiB, 100_000],
    [4 * MiB, 1000],
  ]) {
    const moved = [];
    for (const name of Object.keys(files)) {
      const sql = `SELECT * FROM ${name} WHERE id >= 500000 AND id < ${500_000 + maxRows}`;
      const stats = await drain(vault, sql, { plan: 'segmented', maxRows, memory });
      expectEqual(sql, stats.rows, maxRows);
      moved.push(bytesMoved(stats));
    }
    rows.push([
      `Traffic for ${formatCount(maxRows)} rows in ${formatBytes(memory)}`,
      ratio(moved[1], moved[0]),
    ]);
  }
  return markdown(['Measure', 'With the wide row, over without'], rows);
}
