/**
 * The shell, through a real pseudo-terminal.
 * @module-tag slow
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startMockServer } from '../../server-mock/index.js';
import { csv, user } from '../support/cli.js';
import { HAS_TERMINAL, KEYS, onTerminal } from '../support/terminal.js';

const PEOPLE = Array.from({ length: 200 }, (_, id) => ({
  id,
  'Home Town': `town ${id % 7}`,
  story: `story ${id} ${'and so on '.repeat(12)}end`,
}));

async function withPeople(environment = {}) {
  const alice = user(environment);
  await alice.ok('init');
  await alice.ok('import', 'people', alice.file('people.csv', csv(PEOPLE)));
  return alice;
}

async function shellOf(who: ReturnType<typeof user>, columns?: number) {
  const shell = onTerminal(who, ['shell'], columns);
  await shell.prompt();
  return shell;
}

describe.runIf(HAS_TERMINAL)('on a terminal', () => {
  let alice: ReturnType<typeof user>;
  beforeAll(async () => void (alice = await withPeople()));

  test('statements span lines, come back whole from the history, and leave no trace', async () => {
    const shell = await shellOf(alice);
    expect(await shell.enter("SELECT 'needle;' || count(*) AS n -- all;")).toMatch(/hushtable-> $/);
    expect(await shell.enter('FROM people;')).toContain('n\n----------\nneedle;200\n(1 row)\n');
    shell.press(KEYS.up);
    await shell.until(/SELECT 'needle;' \|\| count\(\*\) AS n FROM people;$/);
    expect(await shell.enter('')).toContain('needle;200');
    shell.press('SELECT 11 + 1;\rSELECT\t11\r+ 2;\r');
    await shell.until(/12\n[^]*13\n\(1 row\)\nhushtable=> $/);

    shell.press(KEYS.ctrlD);
    expect(await shell.status).toBe(0);
    const files = readdirSync(alice.home, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'));
    expect(files.length).toBeGreaterThan(3);
    expect(files.filter((text) => text.includes('needle'))).toEqual([]);
  });

  test('\\g writes a file and \\i runs one, at the prompt alone', async () => {
    const shell = await shellOf(alice);
    const read = (name: string) => readFileSync(join(alice.home, name), 'utf8');
    await shell.enter('SELECT id FROM people');
    expect(await shell.enter('WHERE id < 2 \\g two.jsonl')).toContain('Wrote 2 rows to two.jsonl');
    expect(await shell.enter('SELECT 1 / 0 \\g two.jsonl')).toContain('division by zero');
    expect(read('two.jsonl')).toBe('{"id":0}\n{"id":1}\n');
    expect(await shell.enter('SELECT 7 AS n \\gx')).toContain('\nn | 7\n');
    expect(await shell.enter('SELECT 7 AS n \\g')).toContain('\nn\n-\n7\n');

    alice.file('my script.sql', 'BEGIN;\nSELECT 40 + 2;\n');
    expect(await shell.enter("\\i 'my script.sql'")).toMatch(/42\n[^]*hushtable=\*> $/);
    alice.file('loop.sql', '\n\\i loop.sql\n');
    expect(await shell.enter('\\i loop.sql')).toContain('line 2: loop.sql includes itself');
    expect(await shell.enter('\\i absent.sql')).toContain('cannot read absent.sql');

    for (const sql of ['SELECT 1 \\g two.jsonl', '\\i loop.sql']) {
      const { status, stderr } = await alice.run('query', sql);
      expect([status, stderr]).toEqual([2, expect.stringContaining('only the prompt')]);
    }
  });

  test('the catalog, EXPLAIN, settings and errors', async () => {
    const shell = await shellOf(alice);
    for (const line of ['\\dt', 'SHOW TABLES;']) {
      expect(await shell.enter(line)).toMatch(/\npeople +table +200 +3 /);
    }
    for (const line of ['\\d people', 'describe "people";']) {
      expect(await shell.enter(line)).toMatch(/\nid +integer\nHome Town +text\n/);
    }
    expect(await shell.enter('help')).toContain('\\timing');
    expect(await shell.enter('\\nope')).toContain('Error: there is no command \\nope');
    expect(await shell.enter('SELECT id, stori FROM people;')).toMatch(
      /Error: there is no column "stori".*\n {2}SELECT id, stori FROM people\n {13}\^\n/,
    );

    await shell.enter('\\set max-rows 3');
    expect(await shell.enter('SELECT id FROM people WHERE id < 7;')).toContain('\\set max-rows 8');
    await shell.enter("SET plan = 'classic'; SET max_rows TO 8; SET memory = 1MiB;");
    expect(await shell.enter('EXPLAIN SELECT id FROM people;')).toContain('Plan: classic');
    await shell.enter('\\timing');
    await shell.enter('\\stats');
    expect(await shell.enter('SELECT id FROM people WHERE id < 7;')).toMatch(
      /\(7 rows\)\nPlan classic: \d+ requests.*\nTime: [\d.]+ ms\n/,
    );
    await shell.enter('RESET plan; \\set pace 1');
    expect(await shell.enter('\\set')).toMatch(/max-rows +8\nplan +auto\nmemory +1 MiB\npace +1\n/);
    expect(await shell.enter('SELECT 1;')).toMatch(/Missed \d+ tick/);
    shell.press('\\q\r');
    expect(await shell.status).toBe(0);
  });

  test('tables fit the terminal', async () => {
    const shell = await shellOf(alice, 50);
    const rowsIn = (text: string) => text.split('\n').slice(1);
    const cut = rowsIn(await shell.enter('SELECT * FROM people LIMIT 3;'));
    expect(cut[2]).toBe(' 0  town 0     story 0 and so on and so on and so…');
    expect(cut[5]).toMatch(/^Cut 3 values/);
    const wide = await shell.enter('SELECT *, *, * FROM people LIMIT 2;');
    expect(wide).toContain('-[ row 2 ]');
    await shell.enter('\\x');
    expect(await shell.enter('SELECT * FROM people LIMIT 3;')).toContain(
      `story     | ${PEOPLE[2].story}\n`,
    );
    await shell.enter("SELECT chr(27) || ']0;title' AS x;");
    expect(shell.raw()).toContain('\\u001b]0;title');
  });

  test('the prompt shows a transaction, and quitting rolls it back', async () => {
    const bob = await withPeople();
    const shell = await shellOf(bob);
    expect(await shell.enter('BEGIN;')).toMatch(/=\*> $/);
    expect(await shell.enter('SELECT 1 / 0;')).toMatch(/=!> $/);
    expect(await shell.enter('ROLLBACK;')).toMatch(/=> $/);
    await shell.enter('BEGIN; DELETE FROM people WHERE id < 50; COMMIT;');
    await bob.ok('query', 'DELETE FROM people WHERE id < 60');
    expect(await shell.enter('BEGIN; DELETE FROM people;')).toContain('Deleted 140 rows.');
    shell.press(KEYS.ctrlD);
    await shell.until(/Rolled back the open transaction/);
    expect(await shell.status).toBe(0);
    expect(await bob.ok('query', 'SELECT count(*) FROM people')).toBe('count\n140\n');
  });

  test('Tab completes with no request, and Ctrl-C cancels one statement', async () => {
    const server = await startMockServer();
    onTestFinished(() => server.close());
    const bob = await withPeople({ ...server.env, HUSHTABLE_STORE: `s3://${server.bucket}/v` });
    const shell = await shellOf(bob);
    const tab = async (typed: string, completed: RegExp) => {
      shell.press(typed);
      await shell.until(new RegExp(`${typed}$`));
      shell.press(KEYS.tab);
      await shell.until(completed);
    };
    server.trace.splice(0);
    await tab('sel', /ect$/);
    await tab(' hom', /select "Home Town"$/);
    await tab(' from pe', /ople$/);
    await tab(' wher', /e$/);
    shell.press(' id = 3');
    await shell.until(/d = 3$/);
    expect(server.trace).toEqual([]);
    expect(await shell.enter(';')).toContain('town 3');
    expect(server.trace.at(-1)).toMatchObject({ method: 'GET' });

    await shell.enter("DELETE FROM people WHERE 'unfinished");
    shell.press(KEYS.ctrlC);
    expect(await shell.prompt()).toMatch(/=> $/);

    server.onRequest = ({ name }) => {
      if (name.includes('/tables/')) return (shell.press(KEYS.ctrlC), 'stall');
    };
    expect(await shell.enter('SELECT id FROM people; DELETE FROM people;')).toContain('Cancelled.');
    server.onRequest = undefined;
    expect(await shell.enter('SELECT count(*) FROM people;')).toContain(' 200\n');
  });

  test('Parquet is never sent to a terminal', async () => {
    const terminal = onTerminal(alice, ['export', 'people', '--format', 'parquet']);
    await terminal.until(/give -o FILE/);
    expect(await terminal.status).toBe(2);
  });
});
