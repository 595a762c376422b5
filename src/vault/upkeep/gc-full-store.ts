/**
 * The commit that `gc` makes before it deletes, on a store that may have no room for it.
 *
 * Then some garbage has to go first. It goes in order of safety, and the commit is tried again after
 * each step, so that no more goes unannounced than is needed.
 */
import { IntegrityError, StoreError } from '../../errors.js';
import { UnenforcedError } from '../commits/conditions.js';
import type { Garbage, GarbageVerdict } from './garbage.js';
import type { CallContext } from '../calls/context.js';
import { UncertainCommit } from '../commits/log.js';
import { liveIds } from '../manifest.js';
import { readSnapshot } from '../commits/snapshots.js';

export async function commitMakingRoom(
  context: CallContext,
  garbage: Garbage,
): Promise<GarbageVerdict> {
  let outcome = await tryToCommit(context, garbage);
  if (!(outcome instanceof StoreError)) return outcome;
  const steps = stepsToMakeRoom(context, garbage, outcome.full);
  while (!(await steps.next()).done) {
    outcome = await tryToCommit(context, garbage);
    if (!(outcome instanceof StoreError)) return outcome;
  }
  if (!outcome.full) throw outcome;
  context.connection.log.warn(`gc has removed all that it can, and still ${outcome.message}`);
  return { manifest: context.manifest, doomed: [] };
}

/** A refusal that more room might cure is returned, not thrown. */
async function tryToCommit(
  context: CallContext,
  garbage: Garbage,
): Promise<GarbageVerdict | StoreError> {
  let doomed: string[] = [];
  try {
    const manifest = await context.commit(
      (base) => {
        const verdict = garbage.judge(base);
        doomed = verdict.doomed;
        return verdict.manifest;
      },
      (base) => garbage.prepare(base),
    );
    return { manifest, doomed };
  } catch (error) {
    const cause = error instanceof UncertainCommit ? error.cause : error;
    // A store of the user's own may not say that it is full.
    const refused = cause instanceof StoreError && (cause.full || !cause.transient);
    if (!refused || cause instanceof UnenforcedError) throw error;
    return cause;
  }
}

async function* stepsToMakeRoom(
  context: CallContext,
  garbage: Garbage,
  full: boolean,
): AsyncGenerator<void> {
  const { log } = context.connection;
  const doomedNow = async (): Promise<string[]> => {
    await context.refresh();
    await garbage.prepare(context.manifest);
    return garbage.judge(context.manifest).doomed;
  };

  // No commit can come to need scratch. Only `restore` brings back a retired id, from a snapshot.
  const doomed = await doomedNow();
  const retiredAt = garbage.retiredAt(context.manifest);
  const retired = new Set(doomed.filter((id) => retiredAt.has(id)));
  await log.prune(context.store);
  for (const id of doomed) if (garbage.isScratch(id)) await garbage.remove(id);
  await garbage.removeSnapshots(context.manifest, ({ name }) => usesAny(context, name, retired));
  yield;

  await garbage.removeAll((await doomedNow()).filter((id) => retired.has(id)));
  yield;

  // The last resort. Only the grace period says that no writer is about to commit these.
  if (!full) return;
  const uploads = doomed.filter((id) => !retired.has(id) && !garbage.isScratch(id));
  for (const id of uploads.sort((a, b) => garbage.bytesOf(b) - garbage.bytesOf(a))) {
    if (!(await doomedNow()).includes(id) || garbage.retiredAt(context.manifest).has(id)) continue;
    await garbage.remove(id);
    yield;
  }
}

async function usesAny(context: CallContext, snapshot: string, ids: Set<string>): Promise<boolean> {
  try {
    const body = await readSnapshot(context.lineage, snapshot);
    return body !== undefined && [...liveIds(body)].some((id) => ids.has(id));
  } catch (error) {
    if (error instanceof IntegrityError) return true;
    throw error;
  }
}
