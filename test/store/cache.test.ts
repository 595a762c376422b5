import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, statSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { assertIndistinguishable, type TraceEntry } from '../../server-mock/index.js';
import { IntegrityError, Vault, type QueryOptions } from '../../src/index.js';
import { expectSameOutline, KiB, people, rowsOf, totals, tracedVault } from '../support/vault.js';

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

async function cached(cache = newFolder(), cacheSize?: number) {
  const warnings: string[] = [];
  const onWarning = (message: string) => void warnings.push(message);
  const vault = await Vault.open({ ...base.settings, cache, cacheSize, onWarning });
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
