/** The kit as a program in another language would use it, and as the example does. */
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { csv, user } from '../support/cli.js';
import { people } from '../support/vault.js';

async function withMock(...flags: string[]) {
  const alice = user();
  const { child } = alice.start(['mock', '--trace', 'now.jsonl', ...flags]);
  onTestFinished(() => void child.kill());
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  await expect.poll(() => said, { timeout: 60_000 }).toMatch(/METADATA_DISABLED=true\n/);
  const env = Object.fromEntries([...said.matchAll(/export (\w+)=(.*)/g)].map((m) => m.slice(1)));
  const url = (name: string) => `${env.AWS_ENDPOINT_URL}/hushtable/${name}`;
  /** Moves the trace so far aside. The last request's line may be a moment behind its answer. */
  async function keepAs(name: string) {
    const now = join(alice.home, 'now.jsonl');
    await (await fetch(url('end'))).text();
    await expect.poll(() => readFileSync(now, 'utf8')).toContain('"name":"end"');
    renameSync(now, join(alice.home, name));
  }
  return { alice, env, url, keepAs };
}

const trace = (...names: string[]) =>
  names.map((name, time) => `${JSON.stringify({ method: 'GET', name, size: 9, time })}\n`).join('');

test('compare tells traces apart, and names a line that is no request', async () => {
  const alice = user();
  alice.file('a', trace('p/1', 'p/2'));
  alice.file('late', trace('p/1', 'p/2').split('\n').reverse().join('\n'));
  alice.file('b', trace('p/1', 'p/3'));
  alice.file('bad', `${trace('p/1')}{"method":"GET"}\n`);
  const [same, differs, bad] = await Promise.all(
    ['late', 'b', 'bad'].map((other) => alice.run('compare', 'a', other)),
  );
  expect(same).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Indistinguishable/) });
  expect(differs).toMatchObject({ status: 1, stdout: expect.stringMatching(/request 2/) });
  expect(bad).toMatchObject({ status: 2, stderr: expect.stringMatching(/line 2 of bad/) });
});

test(
  'compare refuses what could not fail, and takes folders of runs',
  { tags: ['slow'] },
  async () => {
    const alice = user();
    alice.file('empty', '');
    for (const files of [['empty'], ['empty', 'empty'], ['empty', 'absent']]) {
      expect((await alice.run('compare', ...files)).status).toBe(2);
    }
    for (const tenant of ['x', 'y']) {
      mkdirSync(join(alice.home, tenant));
      for (const run of [1, 2])
        alice.file(`${tenant}/${run}`, trace(`${tenant}/p/1`, `${tenant}/p/2`));
    }
    expect((await alice.run('compare', 'x', 'y')).status).toBe(1);
    const verdict = await alice.ok(
      'compare',
      'x',
      'y',
      '--erase',
      '^./',
      '--format',
      'json',
      '--html',
      'p.html',
    );
    expect(JSON.parse(verdict)).toMatchObject({
      strength: 'exact',
      summary: expect.stringContaining('4 traces'),
    });
    expect(readFileSync(join(alice.home, 'p.html'), 'utf8')).toContain('<svg');
  },
);

test('mock and compare pass two queries of a real client', { tags: ['slow'] }, async () => {
  const { alice, env, keepAs } = await withMock();
  const bob = user({ ...env, HUSHTABLE_STORE: 's3://hushtable/v' });
  await bob.ok('init');
  await bob.ok('import', 't', bob.file('t.csv', csv(people(3000))), '--memory', '256KiB');
  await keepAs('set-up');
  for (const [name, sql, bound] of [
    ['few', 'SELECT id FROM t WHERE id < 2', '50'],
    ['more', 'SELECT name FROM t WHERE age = 40', '50'],
    ['bound', 'SELECT id FROM t WHERE id < 2', '2000'],
  ]) {
    await bob.ok('query', sql, '--plan', 'segmented', '--max-rows', bound, '--memory', '256KiB');
    await keepAs(name);
  }
  expect(await alice.run('compare', 'few', 'more')).toMatchObject({ status: 0 });
  expect(await alice.run('compare', 'few', 'bound')).toMatchObject({ status: 1 });
});

test("the example with a reader's own client finds its leak", { tags: ['slow'] }, async () => {
  const args = ['--import', 'tsx', 'examples/own-client.ts'];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  expect(stdout).toMatch(/^read: Different at request 1.*\nreadAllAndKeep: Indistinguishable/);
});
