// Runs the bundled command on a small vault, and saves what V8 has compiled by then.
/* global Buffer, crypto, process */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BYTECODE, loadBundle } from '../dist/src/cli/bundle.js';
import { Vault } from '../dist/src/index.js';

const bundle = loadBundle();
if (bundle) {
  const folder = mkdtempSync(join(tmpdir(), 'hushtable-build-'));
  // The command changes one of V8's flags, and bytecode is good only under those that it was saved with.
  process.getBuiltinModule('node:v8').setFlagsFromString = () => undefined;
  process.on('exit', (status) => {
    rmSync(folder, { recursive: true });
    if (status === 0) writeFileSync(BYTECODE, bundle.bytecode());
  });
  const [store, keyFile, stateDir] = ['store', 'key', 'state'].map((name) => join(folder, name));
  writeFileSync(keyFile, Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString('hex'));
  const vault = await Vault.create({ store, keyFile, stateDir });
  await vault.import('t', [{ id: 1, name: 'a' }]);
  await vault.close();

  process.env.HUSHTABLE_STATE_DIR = stateDir;
  const sql = 'SELECT 1; SELECT name, count(*) FROM t WHERE id > 0 GROUP BY name ORDER BY 2';
  process.argv.splice(2, Infinity, 'query', sql, '--store', store, '--key-file', keyFile);
  bundle.run();
}
