import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { startMockServer } from '../../server-mock/index.js';
import { FolderStore } from '../../src/store/folder/folder.js';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore } from '../../src/store/open.js';
import { withPacing } from '../../src/store/pacing/paced.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { withRetry } from '../../src/store/wrappers/retry.js';
import { adapters } from './clients.js';
import { storeContract } from './contract.js';

const mock = await startMockServer({ pageSize: 3 });
afterAll(() => mock.close());
let stores = 0;
const prefix = () => `it's <odd> & é+%20/${stores++}`;

storeContract('memory', () => new MemoryStore());
storeContract('a folder', () => new FolderStore(join(mkdtempSync(join(tmpdir(), 's-')), 'a/b')));
storeContract('the wrappers', () => withPacing(recordTrace(withRetry(new MemoryStore())), 0.1));
for (const [label, open] of adapters) storeContract(label, () => open(mock, prefix()));
for (const scheme of ['s3', 'minio']) {
  storeContract(`${scheme}://`, () => openStore(`${scheme}://${mock.bucket}/${prefix()}`, mock));
}
