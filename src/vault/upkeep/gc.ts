/**
 * Removes what crashes left, and what older versions used.
 *
 * The grace period spares work in progress, but safety does not rest on clocks: `gc` first commits
 * the ids that it will delete, and a writer that finds its own among them gives up. If the store has
 * no room for that commit, `gc-full-store.ts` makes some.
 */
import { InputError, IntegrityError, StoreError } from '../../errors.js';
import { sweepPersistent } from '../../oram/persistent/persistent-oram.js';
import { onPersistent } from '../catalog.js';
import { Garbage, type GarbageSize, type GcReport } from './garbage.js';
import { commitMakingRoom } from './gc-full-store.js';
import type { CallContext } from '../calls/context.js';
import { liveIds, type Manifest } from '../manifest.js';

export type { GcReport };

const DEFAULT_GRACE_MS = 3_600_000;

export async function collectGarbage(
  context: CallContext,
  graceMs = DEFAULT_GRACE_MS,
): Promise<GcReport> {
  // `null >= 0` is true, and would take every old version at once.
  if (typeof graceMs !== 'number' || Number.isNaN(graceMs)) {
    throw new InputError('the grace period must be a number of milliseconds');
  }
  if (graceMs < 0) throw new InputError('the grace period cannot be negative');
  context.countRequests('collecting');
  const garbage = await Garbage.survey(context, graceMs);
  await context.refresh();
  await garbage.removeUnfinishedWrites();
  await garbage.prepare(context.manifest);

  const { manifest, doomed } = garbage.needsCommit(context.manifest)
    ? await commitMakingRoom(context, garbage)
    : { manifest: context.manifest, doomed: [] };
  await garbage.removeSnapshots(manifest);
  await garbage.removeAll(doomed);
  await context.connection.log.finishLastCommit(context.store);
  for (const id of liveIds(manifest)) {
    if (garbage.hasOram(id)) {
      garbage.count('removed', await sweepOram(context, manifest, id, graceMs));
    }
  }
  return garbage.report(manifest);
}

/** One index or saved result that cannot be tidied is no reason to leave the rest. */
async function sweepOram(
  context: CallContext,
  manifest: Manifest,
  id: string,
  graceMs: number,
): Promise<GarbageSize> {
  const { oram } = context.persistent(id);
  try {
    return await onPersistent(manifest, id, () => sweepPersistent({ ...oram, graceMs }));
  } catch (error) {
    const noRoom = error instanceof StoreError && error.full;
    const damaged = error instanceof IntegrityError;
    if (!noRoom && !damaged) throw error;
    const advice = damaged ? ': run `hushtable repair`' : '';
    context.connection.log.warn(`gc passed over ${error.message}${advice}`);
    return { objects: 0, bytes: 0 };
  }
}
