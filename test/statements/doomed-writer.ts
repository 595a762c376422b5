// Runs steps on a vault in a folder, until it is killed at a write to the store.
// It prints the vault's version at the start, and after each step.
import { readFileSync, writeSync } from 'node:fs';
import { FolderStore, Vault, type QueryOptions, type Store } from '../../src/index.js';

const { folder, key, steps, requests } = JSON.parse(readFileSync(0, 'utf8')) as {
  folder: string;
  key: number[];
  steps: { sql: string; options: QueryOptions }[][];
  requests: number;
};
const inner = new FolderStore(folder);
let left = requests;
/** The request is under way when the process dies. */
function counted<T>(request: T): T {
  if (--left === 0) setImmediate(() => process.kill(process.pid, 'SIGKILL'));
  return request;
}
const store: Store = {
  get: (name, options) => inner.get(name, options),
  list: (prefix, options) => inner.list(prefix, options),
  put: (name, data, options) => counted(inner.put(name, data, options)),
  delete: (names, options) => counted(inner.delete(names, options)),
};
const vault = await Vault.open({ store, key: Uint8Array.from(key), stateDir: false, leaseMs: 0 });
for (const statements of [[], ...steps]) {
  for (const { sql, options } of statements) {
    await vault.query(sql, options).catch((error) => {
      if (error.code !== 'BAD_INPUT' && error.code !== 'BOUND_EXCEEDED') throw error;
    });
  }
  writeSync(1, `${(await vault.history({ limit: 1 }))[0].version}\n`);
}
