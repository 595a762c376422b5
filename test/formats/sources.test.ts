import { execFileSync } from 'node:child_process';
import { mkdtempSync, utimesSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { addInputFlags, readOptionsFrom } from '../../src/cli/input-flags.js';
import type { TableSource } from '../../src/formats/index.js';
import { MAX_COLUMNS, MAX_ROW_BYTES } from '../../src/table/schema.js';
import { memorySpool, open, read, refusal } from './read.js';

const scratch = (name: string) => pathToFileURL(join(mkdtempSync(join(tmpdir(), 'in-')), name));

async function batchSizes(source: TableSource) {
  const sizes = [];
  for await (const batch of source.batches()) sizes.push(batch.length);
  return sizes;
}

test('a stream is spooled as it came, and can be read again and again', async () => {
  const packed = gzipSync(`a,b\n${'1,xyz\n'.repeat(40_000)}`);
  const spool = memorySpool();
  const stream = Readable.from([packed.subarray(0, 1), packed.subarray(1)]);
  const source = await open(stream, {}, { spool });
  expect(Buffer.concat(spool.written)).toEqual(packed);
  for (const sizes of [await batchSizes(source), await batchSizes(source)]) {
    expect(sizes.reduce((a, b) => a + b)).toBe(40_000);
    expect(Math.max(...sizes)).toBeLessThan(10_000);
  }
});

test.skipIf(process.platform === 'win32')('a named pipe is read once', async () => {
  const pipe = scratch('pipe');
  execFileSync('mkfifo', [pipe.pathname]);
  const [{ rows }] = await Promise.all([read(pipe), writeFile(pipe, 'a\n1\n')]);
  expect(rows).toEqual([[1]]);
});

test('progress ends at the size of the input', async () => {
  const calls: unknown[] = [];
  await open('a\n1\n', {}, { onProgress: (...call) => calls.push(call) });
  expect(calls.at(-1)).toEqual([4, 4]);
});

test('a signal ends the wait for a silent stream', async () => {
  const stop = new AbortController();
  const stream = new PassThrough();
  stream.write('a,b\n');
  const opening = open(stream, {}, { signal: stop.signal });
  setImmediate(() => stop.abort(new Error('enough')));
  await expect(opening).rejects.toThrow('enough');
});

describe('a change between the passes is an error', () => {
  test.each(['a\n1\n2\n', 'a\n2\n'])('in a file, to %j', async (changed) => {
    const file = scratch('a.csv');
    const save = (text: string) => {
      writeFileSync(file, text);
      utimesSync(file, 1, 1);
    };
    save('a\n1\n');
    const source = await open(file);
    save(changed);
    await expect(batchSizes(source)).rejects.toThrow(/changed/);
  });

  test.each([[[]], [[{ a: 'x' }]], [[{ a: 1, b: 2 }]], [[{ a: 1 }, { a: 1 }]]])(
    'in an array, to %j',
    async (changed) => {
      const rows: object[] = [{ a: 1 }];
      const source = await open(rows);
      rows.splice(0, 1, ...changed);
      await expect(batchSizes(source)).rejects.toThrow(/changed/);
    },
  );
});

describe('limits', () => {
  test.each(['a,b\n1,2\n3,"', '{"a":1}\n\n{"a":"'])('an endless %j is refused', async (start) => {
    let sent = 0;
    async function* endless() {
      yield Buffer.from(start);
      for (const chunk = Buffer.alloc(2 ** 16, 'x'); ; sent += chunk.length) yield chunk;
    }
    const spool = { ...memorySpool(), write: async () => undefined };
    expect(await refusal(endless(), {}, { spool })).toMatch(/^line 3: .*never closed/);
    expect(sent).toBeLessThan(2.1 * MAX_ROW_BYTES);
  });

  test('the size of a row', { tags: ['slow'] }, async () => {
    const { widestRow } = await open([{ a: 'é'.repeat(MAX_ROW_BYTES / 2 - 8) }]);
    expect(widestRow).toBeGreaterThan(MAX_ROW_BYTES - 16);
    expect(await refusal([{ a: 'x'.repeat(MAX_ROW_BYTES) }])).toMatch(/row 1: .*16 MiB/);
  });

  test('the number of columns', async () => {
    const names = Array.from({ length: MAX_COLUMNS + 1 }, (_, i) => `c${i}`);
    expect((await read(names.slice(1).join())).names).toHaveLength(MAX_COLUMNS);
    expect(await refusal(names.join())).toMatch(/line 1: .*4,096 columns/);
    expect(await refusal(`a,b\n${','.repeat(10_000)}x`)).toMatch(/line 2: .*4,096 columns/);
    expect(await refusal([{}, Object.fromEntries(names.map((name) => [name, 1]))])).toMatch(
      /row 2: .*columns/,
    );
  });

  test('nesting', async () => {
    const nested = (depth: number) => `{"a":${'['.repeat(depth)}${']'.repeat(depth)}}`;
    expect((await read(nested(256))).types).toEqual(['text']);
    expect(await refusal(nested(257))).toMatch(/nested over 256/);
  });
});

test('flags become options, and no flag overrides no guess', () => {
  const options = (...args: string[]) =>
    readOptionsFrom(
      addInputFlags(new Command().exitOverride()).parse(args, { from: 'user' }).opts(),
    );
  expect(options()).toEqual({ quotes: true });
  const flags =
    '--input-format csv --delimiter tab --encoding gbk --no-header --skip-rows 2 --no-quotes ' +
    '--no-trim --empty-rows skip --decimal , --date-order dmy --null NA --null - ' +
    '--type a=b=TEXT --type __proto__=date';
  expect(options(...flags.split(' '))).toEqual({
    ...{ format: 'csv', delimiter: '\t', encoding: 'gbk', header: false, skipRows: 2 },
    ...{ quotes: false, trim: false, emptyRows: 'skip', decimal: ',', dateOrder: 'dmy' },
    nullText: ['NA', '-'],
    types: { 'a=b': 'text', ['__proto__']: 'date' },
  });
});
