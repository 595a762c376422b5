import fs, { cpSync, linkSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, statSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { assertIndistinguishable, recordTrace, type TraceEntry } from '../../server-mock/index.js';
import { IntegrityError, Vault, type QueryOptions } from '../../src/index.js';
import { PaceClock } from '../../src/store/pacing/pace-clock.js';
import { copyOf, expectSameOutline, intercepted, KiB, people } from '../support/vault.js';
import { rowsOf, totals, tracedVault } from '../support/vault.js';

/** Until the test ends, the disk takes only `free` more bytes. */
function smallDisk(free: number) {
  const disk = { free };
  const { writeSync } = fs;
  const write = (file: number, data: Uint8Array, from: number, length: number, at: number) => {
    if (disk.free === 0) throw Object.assign(new Error(), { code: 'ENOSPC', syscall: 'write' });
    const written = writeSync(file, data, from, Math.min(length, disk.free), at);
    disk.free -= written;
    return written;
  };
  // Test files share their modules, so `vi.mock` would not reach one that is already loaded.
  const spy = vi.spyOn(fs, 'writeSync').mockImplementation(write as typeof writeSync);
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  return disk;
}

const SUM = 'SELECT count(*) AS n, sum(age) AS ages, max(name) AS last FROM t';
const ROWS = people(6000);
const ANSWER = [
  {
    n: ROWS.length,
    ages: ROWS.reduce((sum, { age }) => sum + age, 0),
    last: ROWS.map(({ name }) => name)
      .sort()
      .at(-1),
  },
];

let base: Awaited<ReturnType<typeof tracedVault>>;
let tableBytes: number;
beforeAll(async () => {
  base = await tracedVault({ memory: 256 * KiB });
  for (const name of ['t', 'u', 'v']) await base.vault.import(name, ROWS);
  tableBytes = (await base.vault.describe('t')).storedBytes!;
});

const newFolder = () => join(mkdtempSync(join(tmpdir(), 'cache-')), 'pages');
const filesIn = (folder: string) => readdirSync(folder).map((name) => join(folder, name));
const bytesIn = (folder: string) =>
  filesIn(folder).reduce((sum, file) => sum + statSync(file).size, 0);
const pageBytes = (trace: TraceEntry[]) =>
  totals(trace.filter(({ name }) => name.startsWith('tables/'))).bytesDown;

async function cached(cache = newFolder(), cacheSize?: number, more = {}) {
  const warnings: string[] = [];
  const onWarning = (message: string) => void warnings.push(message);
  const vault = await Vault.open({ ...base.settings, cache, cacheSize, onWarning, ...more });
  const run = (sql: string, options?: QueryOptions) =>
    base.observe(() => rowsOf(vault, sql, options));
  /** Checks the answer, and gives the bytes of pages that came from the store. */
  async function download(table = 't', options?: QueryOptions) {
    const { value, error, trace } = await run(SUM.replace(/t$/, table), options);
    expect(error ?? value).toEqual(ANSWER);
    return pageBytes(trace);
  }
  return { vault, cache, warnings, run, download };
}

test('a second query downloads no page, whatever its budget, and the stats say so', async () => {
  const { vault, cache, download } = await cached();
  expect(await download()).toBe(tableBytes);
  expect(await download()).toBe(0);
  expect(await (await cached(cache)).download('t', { memory: 2 ** 26 })).toBe(0);
  const { value, trace } = await base.observe(async () => (await vault.query(SUM)).stats);
  expect(value).toMatchObject({ ...totals(trace), gets: 0 });

  for (const file of filesIn(cache)) {
    const name = /tables.*(?=\.sealed)/.exec(file)![0].replaceAll('+', '/');
    expect(readFileSync(file).equals((await base.memory.get(name))!)).toBe(true);
    expect(statSync(file).mode & 0o777).toBe(0o600);
  }
});

const DAMAGE: Record<string, (file: string, other: string) => void> = {
  'a flipped bit'(file) {
    const data = readFileSync(file);
    data[data.length >> 1] ^= 1;
    writeFileSync(file, data);
  },
  'a cut': (file) => truncateSync(file, 100),
  'a longer file': (file) => writeFileSync(file, Buffer.alloc(2 * statSync(file).size, 7)),
  'a removal': (file) => rmSync(file),
  'zeros, dated far ahead'(file) {
    writeFileSync(file, Buffer.alloc(statSync(file).size));
    utimesSync(file, 1e13, 1e13);
  },
  "another object's pages": (file, other) => cpSync(other, file),
};

test.each(Object.keys(DAMAGE))('%s changes no answer, and is mended', async (kind) => {
  const { cache, download, warnings } = await cached();
  await download();
  const [file, other] = filesIn(cache);
  DAMAGE[kind](file, other);
  const fetched = await download();
  expect(fetched > 0 && fetched < tableBytes).toBe(true);
  expect([await download(), bytesIn(cache), warnings]).toEqual([0, tableBytes, []]);
});

test('in an object of several pages, each range is kept and checked at its own offset', async () => {
  await base.vault.import('one_object', ROWS, { memory: 2 ** 26 });
  const { storedBytes, pages } = await base.vault.describe('one_object');
  const pageSize = storedBytes! / pages;
  const { cache, download } = await cached();
  const [byPage, atOnce] = [
    () => download('one_object'),
    () => download('one_object', { memory: 2 ** 26 }),
  ];
  expect([await byPage(), await atOnce(), filesIn(cache).length]).toEqual([storedBytes, 0, 1]);

  const [file] = filesIn(cache);
  const data = readFileSync(file);
  const page = (number: number) => data.subarray(number * pageSize, (number + 1) * pageSize);
  const swapped = Buffer.concat([page(0), page(2), page(1), data.subarray(3 * pageSize)]);
  writeFileSync(file, swapped);
  expect([await byPage(), await byPage()]).toEqual([2 * pageSize, 0]);
  writeFileSync(file, swapped);
  expect([await atOnce(), await byPage()]).toEqual([storedBytes, 0]);
});

test('a cache that cannot be used changes no answer, and harms no other file', async () => {
  const notAFolder = newFolder();
  writeFileSync(notAFolder, 'mine');
  const blocked = await cached(notAFolder);
  expect(await blocked.download()).toBe(tableBytes);
  expect(blocked.warnings).toEqual([expect.stringMatching(/the cache in .* cannot be used/)]);

  const { cache, download } = await cached(undefined, tableBytes);
  await download();
  const [linked, folder] = filesIn(cache);
  for (const file of [linked, folder]) rmSync(file);
  symlinkSync(notAFolder, linked);
  mkdirSync(folder);
  writeFileSync(join(cache, 'notes.txt'), 'mine');
  await download();
  await download('u');
  for (const file of [notAFolder, join(cache, 'notes.txt')]) {
    expect(readFileSync(file, 'utf8')).toBe('mine');
  }
});

test("a file that has another name too is never written, since it may be the user's", async () => {
  const { cache, download } = await cached();
  await download();
  const [[file], mine] = [filesIn(cache), newFolder()];
  writeFileSync(mine, 'mine');
  rmSync(file);
  linkSync(mine, file);
  await download();
  expect(statSync(mine).size).toBe(4);
  expect(readFileSync(mine, 'utf8')).toBe('mine');
  expect(await download()).toBe(0);
});

test('a disk that fills up in the middle of a page changes no answer', async () => {
  const { download, warnings } = await cached();
  const disk = smallDisk(tableBytes >> 1);
  expect(await download()).toBe(tableBytes);
  expect(warnings).toEqual([expect.stringContaining('ENOSPC')]);
  disk.free = Infinity;
  const fetched = await download();
  expect(fetched >= tableBytes / 2 && fetched < tableBytes).toBe(true);
  expect(await download()).toBe(0);
});

test('a folder that is deleted in the middle of a scan changes no answer', async () => {
  const cache = newFolder();
  let reads = 0;
  const store = intercepted(base.store, (_, name) => {
    if (name.startsWith('tables/') && ++reads === 3) rmSync(cache, { recursive: true });
  });
  const { download, warnings } = await cached(cache, undefined, { store });
  const fetched = [await download(), await download(), await download()];
  expect([fetched, warnings]).toEqual([[tableBytes, tableBytes, 0], []]);
});

test('under a pace, a hit takes a tick like any request', async () => {
  const { run, download } = await cached();
  const gets = (await run(SUM)).trace.filter(({ name }) => name.startsWith('tables/')).length;
  const sends = vi.spyOn(PaceClock.prototype, 'send');
  onTestFinished(() => sends.mockRestore());
  expect(await download('t', { pace: 0.1 })).toBe(0);
  expect(sends.mock.calls.length).toBeGreaterThan(gets);
});

test('a full cache keeps within its size, and drops the table that was read longest ago', async () => {
  const small = await cached(undefined, tableBytes >> 1);
  await small.download();
  expect(bytesIn(small.cache)).toBeLessThanOrEqual(tableBytes / 2);
  expect(await small.download()).toBe(tableBytes - bytesIn(small.cache));
  expect(bytesIn(small.cache)).toBeGreaterThan(tableBytes / 4);
  expect(await (await cached(small.cache, 0)).download()).toBe(tableBytes);
  expect(bytesIn(small.cache)).toBe(0);

  const { cache, download } = await cached(undefined, 2 * tableBytes);
  const fetched = [];
  for (const table of 'tutvtu') fetched.push((await download(table)) / tableBytes);
  expect([fetched, bytesIn(cache)]).toEqual([[1, 1, 0, 1, 0, 1], 2 * tableBytes]);
});

test('it hides no damage from verify, and keeps no damage that the store has mended', async () => {
  const warm = await cached();
  await warm.download();
  const name = /tables.*(?=\.sealed)/.exec(filesIn(warm.cache)[0])![0].replaceAll('+', '/');
  const whole = (await base.memory.get(name))!;
  await base.memory.put(name, whole.with(40, whole[40] ^ 1));
  const cold = await cached();
  try {
    expect(await warm.download()).toBe(0);
    await expect(warm.vault.verify()).rejects.toThrow(IntegrityError);
    expect((await cold.run(SUM)).error).toBeInstanceOf(IntegrityError);
  } finally {
    await base.memory.put(name, whole);
  }
  await cold.download();
});

test('a write is seen at once', async () => {
  const { vault } = await cached();
  await vault.import('w', people(50));
  const count = async () =>
    (await rowsOf(vault, 'SELECT count(*) AS n FROM w WHERE age >= 0'))[0].n;
  const counts = [await count()];
  for (const [sql, maxRows] of [
    ['UPDATE w SET age = -1 WHERE id < 10', 16],
    ['DELETE FROM w WHERE id >= 30', undefined],
    ['INSERT INTO w (age) VALUES (1)', 1],
    ['INSERT INTO w (age) VALUES (2)', 1],
  ] as const) {
    await vault.query(sql, { maxRows });
    counts.push(await count());
  }
  expect(counts).toEqual([50, 40, 20, 21, 22]);
});

const STATEMENTS = [
  'SELECT id FROM t WHERE id < 0',
  'SELECT * FROM t WHERE id >= 5990',
  'SELECT name FROM t WHERE age > 1',
  'SELECT 1 / (id - 3) FROM t WHERE id < 9',
];

test.each(
  (['memory', 'segmented', 'classic'] as const).flatMap((plan) =>
    ['cold', 'warm', 'partial'].map((state) => [plan, state] as const),
  ),
)('under %s, queries look alike with a %s cache, and leave it alike', async (plan, state) => {
  const size = Math.floor(state === 'partial' ? 0.6 * tableBytes : 2 * tableBytes);
  const [traces, left] = [[] as TraceEntry[][], new Set<string>()];
  for (const sql of STATEMENTS) {
    const { cache, run, download } = await cached(undefined, size);
    await download('u');
    if (state !== 'cold') await download();
    traces.push((await run(sql, { plan, maxRows: 16 })).trace);
    const contents = filesIn(cache).map(
      (file) => file.slice(cache.length) + readFileSync(file, 'hex'),
    );
    left.add(contents.join());
  }
  expect(left.size).toBe(1);
  const share = pageBytes(traces[0]) / tableBytes;
  expect(share === 1 ? 'cold' : share === 0 ? 'warm' : 'partial').toBe(state);
  if (plan === 'segmented' && state === 'partial') {
    // Runs are read in a fresh random order, so chance decides where among the writes the misses fall.
    expectSameOutline(
      traces.map((trace) => trace.filter(({ name }) => !name.startsWith('tables/'))),
    );
    assertIndistinguishable(traces, { fixed: /^tables\//, overlap: Infinity });
  } else {
    expectSameOutline(traces);
    assertIndistinguishable(traces, { fixed: /^tables\// });
  }
});

// Each statement gets its own copy of the vault and of the cache, since some of them write.
const LOOK_ALIKES: Record<string, [QueryOptions, ...string[]]> = {
  'joins of a table with itself': [
    { plan: 'memory' },
    'SELECT count(*) FROM t a JOIN t b ON a.id = b.id WHERE a.id < 0 AND b.id < 0',
    'SELECT a.name FROM t a JOIN t b ON a.age = b.id WHERE a.id < 50 AND b.id < 50 LIMIT 1',
  ],
  'sorts under classic': [
    { plan: 'classic', maxRows: 16 },
    'SELECT id FROM t WHERE id < 0 ORDER BY name',
    'SELECT id FROM t WHERE id >= 5990 ORDER BY age',
  ],
  'bounded deletes': [
    { maxRows: 16 },
    'DELETE FROM t WHERE id < 0',
    'DELETE FROM t WHERE id >= 5990',
  ],
  'updates that rewrite the table': [
    {},
    'UPDATE t SET age = 1 WHERE id < 0',
    'UPDATE t SET age = 1 WHERE id >= 10',
  ],
};

test.each(
  Object.keys(LOOK_ALIKES).flatMap((kind) =>
    ['cold', 'warm', 'partial', 'damaged'].map((state) => [kind, state] as const),
  ),
)('%s look alike with a %s cache', { tags: ['slow'] }, async (kind, state) => {
  const [options, ...statements] = LOOK_ALIKES[kind];
  const cacheSize = Math.floor(state === 'partial' ? 0.6 * tableBytes : 1.5 * tableBytes);
  const start = await cached(undefined, cacheSize);
  await start.download('u');
  if (state !== 'cold') await start.download();
  if (state === 'damaged')
    for (const file of filesIn(start.cache)) DAMAGE['a flipped bit'](file, '');

  const [traces, left] = [[] as TraceEntry[][], new Set<string>()];
  for (const sql of statements) {
    const [store, cache] = [recordTrace(copyOf(base.memory)), newFolder()];
    cpSync(start.cache, cache, { recursive: true, preserveTimestamps: true });
    const vault = await Vault.open({ ...base.settings, store, cache, cacheSize });
    const plain = await Vault.open({ ...base.settings, store: copyOf(base.memory) });
    store.trace.splice(0);
    expect(await rowsOf(vault, sql, options)).toEqual(await rowsOf(plain, sql, options));
    traces.push(store.trace.splice(0));
    // The order of their dates is the order in which the files will be evicted.
    const byDate = filesIn(cache).sort((a, b) => statSync(a).mtimeMs - statSync(b).mtimeMs);
    left.add(byDate.map((file) => file.slice(cache.length) + readFileSync(file, 'hex')).join());
    expect(await rowsOf(vault, SUM)).toEqual(await rowsOf(plain, SUM));
  }
  expect(left.size).toBe(1);
  expect(pageBytes(traces[0]) === 0).toBe(state === 'warm');
  expectSameOutline(traces);
  assertIndistinguishable(traces, { fixed: /^tables\// });
});
