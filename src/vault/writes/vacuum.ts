import { compact } from '../../writes/compact.js';
import { findTable } from '../catalog.js';
import type { Job } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { layoutOf } from './additions.js';
import { commitTable } from './commit.js';
import { withTrueIndexes } from './derived.js';
import { folded } from './rewrite.js';

/** The rows stay as they are, so the sketch stays true. They move, so indexes are built anew. */
export async function vacuumTable(job: Job, name: string): Promise<TableEntry> {
  const table = findTable(job.manifest, name);
  job.countRequests('packing');
  const whole = await folded(job, table);
  const target = job.newExtent(whole.shape.pageBytes);
  const packed = layoutOf(await compact(job.reader(whole), target, job.scratch));
  const next = { ...whole, ...packed, voidExtents: [], spareBytes: null };
  return commitTable(job, table, await withTrueIndexes(job, next, true));
}
