import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { buildProgram } from '../../src/cli/program.js';
import { BIN, csv, user } from '../support/cli.js';

const ROWS = Array.from({ length: 300 }, (_, id) => ({ id, name: `n${id}`, born: '2001-02-03' }));
const alice = user();
beforeAll(async () => {
  await alice.ok('init');
  const { stderr } = await alice.start(['import', 'people', '-', '--sketch', '5', '--key', 'id'], {
    input: csv(ROWS),
  }).done;
  expect(stderr).toMatch(
    /Imported 300 rows into people.\n +integer +id\n +text +name\n +date +born\n/,
  );
});

test('init makes a private key file, outside the store, and never starts over', async () => {
  expect(statSync(alice.env.HUSHTABLE_KEY_FILE).mode & 0o777).toBe(0o600);
  expect(await alice.run('init', '--key-file', 'second.key')).toMatchObject({ status: 2 });
  expect(existsSync(join(alice.home, 'second.key'))).toBe(false);
  expect((await alice.run('init', '--store', 'a', '--key-file', 'a/key')).stderr).toMatch(
    /inside the store/,
  );
});

test('rows go to standard output, and all else to standard error', async () => {
  const sql = 'SELECT id, born, $1::bigint AS big FROM people WHERE id = $2';
  const { stdout, stderr } = await alice.run(
    'query',
    sql,
    '--param',
    '9007199254740993',
    '--param',
    '2',
    '--format',
    'jsonl',
    '--stats',
    '--pace',
    '20',
  );
  expect(stdout).toBe('{"id":2,"born":"2001-02-03","big":9007199254740993}\n');
  expect(stderr).toMatch(/^Plan memory: 1 requests?, 65564 bytes.*\nMissed 0 ticks.\n$/);
  expect(await alice.ok('export', 'people')).toBe(csv(ROWS));
  expect(await alice.ok('tables')).toMatch(/\npeople,table,300,3,/);
  expect(await alice.ok('describe', 'people')).toBe(
    'column,type\nid,integer\nname,text\nborn,date\n',
  );
});

test('each failure is one line, its own status, and no row', { tags: ['slow'] }, async () => {
  alice.file('wrong.key', '0'.repeat(64));
  const failures: [string[], number, RegExp][] = [
    [['query', 'SELEC 1'], 2, /syntax error/],
    [['query', 'SELECT nme FROM people'], 2, /name/],
    [['query', 'SELECT 1 / (id - 299) FROM people'], 2, /division by zero/],
    [['query', 'SELECT 1', '--memory', '1KiB'], 2, /at least 256 KiB/],
    [['qurey'], 2, /unknown command.*query/],
    [['import', 'x', 'no\u001b[31msuch.csv'], 2, /such\.csv/],
    [
      ['query', 'SELECT * FROM people', '--plan', 'classic', '--max-rows', '5'],
      3,
      /300 rows.*--max-rows 512/,
    ],
    [['tables', '--key-file', 'wrong.key'], 4, /does not open/],
    [['tables', '--key-file', 'none.key'], 4, /no key file/],
    [['tables', '--store', 'nowhere'], 2, /hushtable init/],
    [['init', '--store', 's3:/bucket'], 2, /local folder/],
    [['tables', '--passphrase=hunter2'], 2, /'--passphrase'/],
    [['init', '--store', alice.file('plain-file', '')], 6, /plain-file/],
  ];
  for (const [args, status, message] of failures) {
    const result = await alice.run(...args);
    expect(result, args.join(' ')).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(result.stderr).toMatch(/^hushtable: \P{Cc}+\n$/u);
  }

  const tables = join(alice.env.HUSHTABLE_STORE, 'tables');
  const object = join(tables, readdirSync(tables)[0], '0');
  const whole = readFileSync(object);
  writeFileSync(object, whole.with(999, whole[999] ^ 1));
  expect(await alice.run('query', 'SELECT * FROM people')).toEqual({
    status: 5,
    stdout: '',
    stderr: expect.stringMatching(/^hushtable: tables\/\w+\/0 fails its check[^\n]*\n$/),
  });
  writeFileSync(object, whole);
});

test('diff, index, save and page work from the command line', async () => {
  const newer = alice.file('newer.csv', csv(ROWS.with(4, { ...ROWS[4], name: 'x' })));
  expect(await alice.ok('diff', 'people', newer, '--format', 'jsonl')).toBe(
    '{"change":"changed","key":4}\n',
  );
  await alice.ok('index', 'people', 'name');
  const lookup = [`SELECT id FROM people WHERE name = 'n42'`, '--plan', 'index', '--max-rows', '1'];
  expect(await alice.ok('query', ...lookup)).toBe('id\n42\n');
  await alice.ok('query', 'SELECT id FROM people ORDER BY id DESC', '--save', 'down');
  expect(await alice.ok('page', 'down', '3')).toBe(
    csv(
      ROWS.slice(0, 100)
        .map(({ id }) => ({ id }))
        .reverse(),
    ),
  );
});

test(
  'a passphrase from the environment opens the vault once it has been added',
  { tags: ['slow'] },
  async () => {
    await alice.start(['key', 'add'], { env: { HUSHTABLE_NEW_PASSPHRASE: 'sesame' } }).done;
    const { stdout } = await alice.start(['key', 'list'], {
      env: { HUSHTABLE_PASSPHRASE: 'sesame' },
    }).done;
    expect(stdout).toMatch(/,key,false\n\w+,passphrase,true\n$/);
  },
);

test(
  'audit passes queries that look alike, fails those that do not, and refuses writes',
  { tags: ['slow'] },
  async () => {
    const hostile = `SELECT '</title><script>alert(1)</script>' FROM people WHERE id = 1`;
    const flags = ['--plan', 'classic', '--max-rows', '5'];
    expect(
      await alice.ok('audit', hostile, 'SELECT * FROM people', ...flags, '--html', 'audit.html'),
    ).toMatch(/Indistinguishable/);
    const page = readFileSync(join(alice.home, 'audit.html'), 'utf8');
    expect([page.includes('<script'), page.includes('alert(1)'), page.includes('<svg')]).toEqual([
      false,
      true,
      true,
    ]);

    await alice.ok('import', 'twin', alice.file('twin.csv', csv(ROWS)));
    expect(await alice.run('audit', 'SELECT 1 FROM people', 'SELECT 1 FROM twin')).toMatchObject({
      status: 1,
    });
    expect(await alice.run('audit', 'SELECT 1 FROM twin', 'DELETE FROM twin')).toMatchObject({
      status: 2,
      stdout: '',
    });
    expect(await alice.ok('query', 'SELECT count(*) FROM twin')).toBe('count\n300\n');
  },
);

test('the demo needs nothing, and leaves nothing', async () => {
  const bob = user();
  expect(await bob.ok('demo')).toMatch(/Canada goose[^]*HONOLULU[^]*Indistinguishable/);
  expect(readdirSync(bob.home)).toEqual([]);
});

test('every command has examples in its help', () => {
  const helpOf = (command: ReturnType<typeof buildProgram>): string[] => {
    let text = '';
    command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
    return [text, ...command.commands.flatMap(helpOf)];
  };
  const pages = helpOf(buildProgram());
  expect(pages.length).toBeGreaterThan(20);
  for (const page of pages) expect(page).toMatch(/Examples:\n {2}hushtable /);
});

test('--help and the small entry points load no S3 client and no SQL parser', () => {
  const hook = `export const resolve = (name, context, next) => {
    if (/aws-sdk|smithy|^minio|libpg-query/.test(name)) throw new Error('loaded ' + name);
    return next(name, context);
  }`;
  const asUrl = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`;
  const register = `(await import('node:module')).register(${JSON.stringify(asUrl(hook))})`;
  const node = (...args: string[]) =>
    execFileSync(process.execPath, ['--import', asUrl(register), ...args], {
      env: alice.env,
      stdio: 'pipe',
    });
  expect(String(node(BIN, '--help'))).toContain('Usage: hushtable');
  node(
    '--input-type=module',
    '-e',
    ['', '/iblt', '/oram', '/testing'].map((entry) => `import 'hushtable${entry}';`).join(''),
  );
  expect(() => node(BIN, 'query', 'SELECT 1')).toThrow(/loaded libpg-query/);
});
