/** Switches a vault between conditional writes and a promise of one client at a time. */
import { InputError } from '../../errors.js';
import { assertConditions } from '../commits/conditions.js';
import type { Job } from '../calls/context.js';

export async function setSingleWriter(job: Job, singleWriter: boolean): Promise<void> {
  if (typeof singleWriter !== 'boolean')
    throw new InputError('single-writer mode is true or false');
  await job.refresh();
  if (job.manifest.singleWriter === singleWriter) return;
  if (!singleWriter)
    await assertConditions(job.connection.raw, 'single-writer mode stays on, and is safe');
  const summary = `turned single-writer mode ${singleWriter ? 'on' : 'off'}`;
  await job.commit((manifest) => ({ ...manifest, singleWriter, summary }));
}
