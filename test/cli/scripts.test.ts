/**
 * Scripts, `-o`, completion and Ctrl-C, through the built command.
 * @module-tag slow
 */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { BIN, csv, user } from '../support/cli.js';

const ROWS = Array.from({ length: 100 }, (_, id) => ({ id, price: `${id}.50` }));
const alice = user();
const read = (name: string) => readFileSync(join(alice.home, name), 'utf8');
const drafts = () => readdirSync(alice.home).filter((name) => name.startsWith('.hushtable'));
const piped = (input: string, ...args: string[]) => alice.start(args, { input }).done;

beforeAll(async () => {
  await alice.ok('init');
  await alice.ok('import', 't', alice.file('t.csv', csv(ROWS)));
});

test('a script stops at its first error, and names the line', async () => {
  const script = `\ufeff-- Two results.\r\nSELECT 1 AS a; SELECT\r\n 'é' AS b;\r\n\r\nSELECT 'é',\r\n  nope FROM t;\r\nDELETE FROM t;`;
  const expected = {
    status: 2,
    stdout: 'a\n1\nb\né\n',
    stderr: expect.stringMatching(
      /^hushtable: line 6, in the statement from line 5: .*"nope".*\n$/,
    ),
  };
  expect(await piped(script, 'shell')).toEqual(expected);
  expect(await piped(script, 'query', '-')).toEqual(expected);
  expect(await alice.run('query', '--file', alice.file('s.sql', script))).toEqual(expected);
  expect(await piped('\\set max-rows 1\nSELECT id FROM t', 'shell')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/line 2: .*--max-rows/),
  });
  expect(await alice.ok('query', 'SELECT count(*) FROM t;')).toBe('count\n100\n');
});

test('a script that fails or ends inside a transaction changes nothing', async () => {
  for (const [end, message] of [
    ['SELECT 1 / 0; COMMIT;', /line 3: division by zero/],
    ['', /end inside a transaction/],
  ] as const) {
    const { status, stderr } = await piped(`BEGIN;\nDELETE FROM t;\n${end}`, 'shell');
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
  const sql = 'SELECT count(*) FROM t WHERE id < $1; SHOW max_rows; SELECT $2::text AS p';
  expect(await alice.ok('query', sql, '--param', '500', '--param', 'x')).toBe(
    'count\n100\nsetting,value\nmax-rows,none\np\nx\n',
  );
});

test('each kind of statement says what it did, and DESCRIBE shows the rules', async () => {
  const script = `CREATE TABLE k (id integer PRIMARY KEY, name varchar(9) NOT NULL DEFAULT 'x');
    INSERT INTO k (id) VALUES (1), (2) RETURNING *;
    DESCRIBE k;
    EXPLAIN SELECT * FROM k JOIN t USING (id);
    DROP TABLE k`;
  const { status, stdout, stderr } = await piped(script, 'shell');
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/^Created the table.\nInserted 2 rows.\n/),
  ]);
  expect(stderr).toContain(
    "Column name: varchar(9) NOT NULL DEFAULT 'x'.\nKey k_pkey: PRIMARY KEY (id).\n",
  );
  expect(stdout).toMatch(/^id,name\n1,x\n2,x\ncolumn,type\n[^]*\nSteps:\n/);
});

test('input that is no script gets a clear error', async () => {
  writeFileSync(join(alice.home, 'wide.sql'), Buffer.from('\ufeffSELECT 1', 'utf16le'));
  for (const [args, message] of [
    [['--file', 'wide.sql'], /line 1: wide.sql is not UTF-8/],
    [['--file', 'absent.sql'], /cannot read absent.sql \(ENOENT\)/],
    [['SELECT 1', '--file', 'wide.sql'], /give one of these/],
  ] as const) {
    const { status, stderr } = await alice.run('query', ...args);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
});

test('a statement runs as soon as it has come, and \\q ends an open pipe', async () => {
  const child = spawn(process.execPath, [BIN, 'shell'], { env: alice.env });
  onTestFinished(() => void child.kill());
  child.stdin.write('SELECT 7 AS n;\n');
  expect(String(await once(child.stdout, 'data'))).toBe('n\n7\n');
  child.stdin.write('\\q\n');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('-o follows the extension, and the command reads each file back', async () => {
  await alice.ok('export', 't', '-o', 'out.PARQUET');
  await alice.ok('query', 'SELECT * FROM t', '-o', 'out.jsonl');
  expect(read('out.jsonl')).toMatch(/^{"id":0,"price":0.50}\n/);
  const text = Buffer.from(csv(ROWS));
  writeFileSync(join(alice.home, 'out.zip'), zipSync({ 't.csv': text }));
  writeFileSync(join(alice.home, 'out.gz'), gzipSync(text));
  // One frame, with one block that is not compressed.
  const zstd = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0x10, 0, 0, 0]);
  zstd.writeUIntLE(8 * text.length + 1, 6, 3);
  writeFileSync(join(alice.home, 'out.zst'), Buffer.concat([zstd, text]));
  await alice.ok('import', 'again', 'out.PARQUET', 'out.jsonl', 'out.zip', 'out.gz', 'out.zst');
  expect(await alice.ok('query', 'SELECT sum(price) FROM again')).toBe('sum\n25000.00\n');
});

test('-o replaces a file whole or not at all, and keeps its link and mode', async () => {
  chmodSync(alice.file('kept.csv', 'old'), 0o640);
  symlinkSync('kept.csv', join(alice.home, 'link.csv'));
  const key = read('vault.key');
  for (const [sql, file, message] of [
    ['SELECT 1; SELECT 1 / (id - 99) FROM t', 'link.csv', /division by zero/],
    ['SELECT 1; SELECT 2', 'two.parquet', /can hold one result/],
    ['DELETE FROM t', 'no/such/folder.csv', /cannot write no.such.folder.csv: no such file/],
    ['SELECT 1', 'book.xlsx', /no format goes with .xlsx/],
    ['SELECT 1', 'store/plain.csv', /inside the store/],
  ] as const) {
    const { status, stderr } = await alice.run('query', sql, '-o', file);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
  expect((await alice.run('export', 't', '-o', 'vault.key', '--format', 'csv')).status).toBe(2);
  expect([read('kept.csv'), read('vault.key'), drafts()]).toEqual(['old', key, []]);

  expect(await alice.ok('export', 't', '-o', 'link.csv')).toBe('');
  expect(read('kept.csv')).toBe(csv(ROWS));
  expect(statSync(join(alice.home, 'kept.csv')).mode & 0o777).toBe(0o640);
  expect(lstatSync(join(alice.home, 'link.csv')).isSymbolicLink()).toBe(true);
});

test('Ctrl-C ends a command that never yields, and removes its draft', async () => {
  // The loop stands for any long computation. It starts when the first statement has ended.
  const hang = alice.file(
    'hang.cjs',
    `const write = process.stderr.write;
     process.stderr.write = function (text) {
       if (!/^Time/.test(text)) return write.apply(this, arguments);
       setTimeout(() => { write.call(this, 'busy\\n'); for (;;); }, 1500);
     };`,
  );
  const args = ['--require', hang, BIN, 'query', '-', '-o', 'never.csv'];
  const child = spawn(process.execPath, args, { env: alice.env, cwd: alice.home });
  onTestFinished(() => void child.kill('SIGKILL'));
  child.stdin.write('\\timing\nSELECT * FROM t;\n');
  expect(String(await once(child.stderr, 'data'))).toBe('busy\n');
  expect(drafts()).toHaveLength(1);
  // On a slow machine the thread that hears Ctrl-C may not have started yet.
  const pressing = setInterval(() => child.kill('SIGINT'), 5000);
  onTestFinished(() => clearInterval(pressing));
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([null, 'SIGINT']);
  expect(drafts()).toEqual([]);
});

test('a scan that goes on hears SIGTERM, though it started with no handler', async () => {
  const handled = alice.file(
    'handled.cjs',
    `process.on('newListener', (name) => name === 'SIGTERM' && setImmediate(console.error, 'ready'));`,
  );
  const sql = `SELECT sum(length(repeat('x', 100000) || n)) FROM generate_series(1, 2000000000) n`;
  const child = spawn(process.execPath, ['--require', handled, BIN, 'query', sql], {
    env: alice.env,
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  expect(String(await once(child.stderr, 'data'))).toBe('ready\n');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([143, null]);
});

test('RESET ALL goes back to the flags', async () => {
  const sql = 'SET max_rows = 3; SET plan = classic; RESET ALL; SHOW ALL';
  expect(await alice.ok('query', sql, '--max-rows', '9')).toContain('max-rows,9\nplan,auto\n');
});

test('--cache and HUSHTABLE_CACHE spare the second download', async () => {
  const args = ['query', 'SELECT count(*) FROM t', '--stats'];
  expect((await alice.run(...args, '--cache', 'pages')).stderr).toMatch(/: [1-9]\d* requests/);
  const { stderr } = await alice.start(args, { env: { HUSHTABLE_CACHE: 'pages' } }).done;
  expect(stderr).toMatch(/: 0 requests, 0 bytes/);
});

test('with no room on the disk, the cache is passed over and -o leaves the old file', () => {
  // A limit on the size of files stands for a full disk.
  const limited = (...args: string[]) =>
    spawnSync('bash', ['-c', 'ulimit -f 1; exec "$@"', '-', process.execPath, BIN, ...args], {
      env: alice.env,
      cwd: alice.home,
      encoding: 'utf8',
    });
  expect(limited('query', 'SELECT count(*) FROM t', '--cache', 'full')).toMatchObject({
    status: 0,
    stdout: 'count\n100\n',
    stderr: expect.stringMatching(/^hushtable: the cache in .* cannot be used \(EFBIG\).*\n$/),
  });
  alice.file('full.csv', 'old');
  expect(limited('query', 'SELECT *, * FROM t', '-o', 'full.csv')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^hushtable: cannot write the output: EFBIG/),
  });
  expect([read('full.csv'), drafts()]).toEqual(['old', []]);
});

test('bash completes commands, flags and their values', async () => {
  const script = await alice.ok('completion', 'bash');
  const offered = (line: string) => {
    const words = line.split(' ').map((word) => `'${word}'`);
    const ask = `COMP_WORDS=(hushtable ${words.join(' ')}); COMP_CWORD=${words.length}; _hushtable`;
    const input = `${script}\n${ask}; echo "\${COMPREPLY[@]}"`;
    return execFileSync('bash', { input, encoding: 'utf8' }).trim();
  };
  expect(offered('ex')).toBe('explain export');
  expect(offered('--store key key ')).toBe('add remove list');
  expect(offered('query --ma')).toBe('--max-rows');
  expect(offered('export t --format p')).toBe('parquet');
  expect(offered('completion z')).toBe('zsh');
  expect(offered('import t ')).toBe('');
});
