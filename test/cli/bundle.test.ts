/** @module-tag slow */
import { execFile } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { startMockServer } from '../../server-mock/index.js';

const PROGRAM = `
import { generateKey, Vault } from 'hushtable';

async function main() {
  const place = JSON.parse(process.argv[2]);
  await using vault = await Vault.create({ ...place, key: generateKey(), stateDir: false });
  await vault.import('t', Buffer.from('id,name\\n1,one\\n2,two\\n'));
  console.log(await (await vault.query('SELECT name FROM t WHERE id = $1', [2])).toArray());
}
main();`;

/** What esbuild asks of any ES bundle that includes a CommonJS package. */
const REQUIRE = `import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);`;

test.each([
  ['esm', 'a folder', ''],
  ['cjs', 's3', ''],
  ['esm', 's3', REQUIRE],
] as const)('an %s bundle runs on %s, far from node_modules', async (format, store, js) => {
  const folder = mkdtempSync(join(tmpdir(), 'bundle-'));
  const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs');
  const { warnings } = await build({
    stdin: { contents: PROGRAM, resolveDir: import.meta.dirname, loader: 'ts' },
    ...{ bundle: true, platform: 'node', target: 'node20', format, outfile, banner: { js } },
  });
  expect(warnings).toEqual([]);

  const mock = await startMockServer();
  const { endpoint, credentials, region } = mock;
  const place =
    store === 's3'
      ? { store: `s3://${mock.bucket}/v`, endpoint, credentials, region }
      : { store: 'v' };
  const run = promisify(execFile)(process.execPath, [outfile, JSON.stringify(place)], {
    cwd: folder,
  });
  expect(await run.finally(() => mock.close())).toEqual({
    stdout: "[ { name: 'two' } ]\n",
    stderr: '',
  });
});
