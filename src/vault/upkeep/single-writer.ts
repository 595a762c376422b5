/** Switches a vault between conditional writes and a promise of one client at a time. */
import { InputError } from '../../errors.js';
import { assertConditions } from '../commits/conditions.js';
import type { CallContext } from '../calls/context.js';

export async function setSingleWriter(context: CallContext, singleWriter: boolean): Promise<void> {
  if (typeof singleWriter !== 'boolean') {
    throw new InputError('single-writer mode is true or false');
  }
  await context.refresh();
  if (context.manifest.singleWriter === singleWriter) return;
  if (!singleWriter) {
    await assertConditions(context.connection.raw, 'single-writer mode stays on, and is safe');
  }
  const summary = `turned single-writer mode ${singleWriter ? 'on' : 'off'}`;
  await context.commit((manifest) => ({ ...manifest, singleWriter, summary }));
}
