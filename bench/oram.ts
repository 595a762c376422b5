import { join } from 'node:path';
import { randomBytes, randomPermutation } from '../src/crypto/random.js';
import { FolderStore, generateKey, Oram } from '../src/oram/index.js';
import { meter } from '../src/store/wrappers/meter.js';
import { requestCount } from '../src/store/traffic.js';
import { formatBytes, formatCount, KiB, MiB } from '../src/units.js';
import { bytesMoved, FOLDER, markdown, milliseconds, seconds } from './tools.js';

const BLOCK_BYTES = 4 * KiB;
const MEMORY = 16 * MiB;

interface Workload {
  blocks: number;
  accesses: number;
  accessesACommit: number;
}

const WORKLOADS: Workload[] = [
  { blocks: 2 ** 14, accesses: 3000, accessesACommit: 1000 },
  { blocks: 16, accesses: 200, accessesACommit: 1 },
];

const MEASURES = [
  'Requests an access',
  'Bytes an access, down and up',
  "The same over a linear ORAM's blocks, down and up",
  'Stored size over the data, after a commit',
  'Accesses a second',
  'An access over one synced write of a block',
  'Bulk build',
];

/** Every access waits for its intent to reach the disk, so this is the least that one can take. */
async function syncedWrite(folder: string): Promise<number> {
  const store = new FolderStore(folder);
  const writes = 300;
  const time = await milliseconds(async () => {
    for (let i = 0; i < writes; i++) await store.put(`log/${i}`, randomBytes(BLOCK_BYTES));
  });
  return time / writes;
}

async function measure({ blocks, accesses, accessesACommit }: Workload): Promise<string[]> {
  const folder = join(FOLDER, `oram-${blocks}`);
  const { store, traffic } = meter(new FolderStore(folder), undefined, () => undefined);
  const place = { store, key: generateKey(), memory: MEMORY };
  const data = randomBytes(BLOCK_BYTES);
  const shape = { blocks, blockBytes: BLOCK_BYTES, batchesPerCommit: accessesACommit };
  const contents = new Array<Uint8Array>(blocks).fill(data);
  const build = await milliseconds(async () =>
    (await Oram.create({ ...place, ...shape, contents })).close(),
  );
  const built = { ...traffic };

  const addresses = randomPermutation(blocks);
  const writing = await milliseconds(async () => {
    const oram = await Oram.open(place);
    for (let done = 1; done <= accesses; done++) {
      await oram.write(addresses[done % blocks], data);
      if (done % accessesACommit === 0) await oram.commit();
    }
    await oram.close();
  });
  const requests = (requestCount(traffic) - requestCount(built)) / accesses;
  const bytes = (bytesMoved(traffic) - bytesMoved(built)) / accesses;

  let stored = 0;
  for await (const { size } of store.list('')) stored += size;
  return [
    requests.toFixed(2),
    `${(bytes / 1000).toFixed(1)} KB`,
    (bytes / (2 * blocks * BLOCK_BYTES)).toPrecision(3),
    (stored / blocks / BLOCK_BYTES).toFixed(2),
    ((1000 * accesses) / writing).toFixed(0),
    (writing / accesses / (await syncedWrite(`${folder}-plain`))).toFixed(1),
    `${seconds(build)}, ${formatCount(requestCount(built))} requests`,
  ];
}

/** `hushtable/oram` on a folder, as a Markdown table. */
export async function benchOram(workloads = WORKLOADS): Promise<string> {
  const columns: string[][] = [];
  for (const workload of workloads) columns.push(await measure(workload));
  const titles = workloads.map(
    ({ blocks, accessesACommit }) =>
      `${formatCount(blocks)} × ${formatBytes(BLOCK_BYTES)}, a commit every ${formatCount(accessesACommit)}`,
  );
  const rows = MEASURES.map((name, row) => [name, ...columns.map((column) => column[row])]);
  return markdown(['Measure', ...titles], rows);
}
