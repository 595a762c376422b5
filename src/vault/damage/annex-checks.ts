/** Checks the parts of a manifest that are stored apart from it. */
import { LostShelfError, olderRetiredName, readAnnex, shelfNames } from '../commits/annexes.js';
import { writeAnnex } from '../commits/annexes.js';
import type { CallContext } from '../calls/context.js';
import { RUN_REPAIR, type Finding } from './finding.js';

export async function* checkShelf(context: CallContext): AsyncGenerator<Finding> {
  const { shelf } = context.manifest;
  if (!shelf) return;
  const { masterKey } = context.connection.log;
  const objects: string[] = [];
  let whole: Uint8Array | undefined;
  for (const name of shelfNames(shelf)) {
    const plain = await readAnnex(context.store, masterKey, name, shelf);
    if (typeof plain === 'string') objects.push(name);
    else whole = plain;
  }
  if (objects.length === 0) return;
  const message = whole
    ? `${objects[0]} is damaged or missing, but its other copy is whole`
    : new LostShelfError(shelf, false).message;
  yield {
    fault: { kind: 'manifest', objects, rowsLost: 0, message, advice: RUN_REPAIR },
    ids: [shelf.id],
    async mend(context) {
      if (whole) return writeAnnex(context.store, masterKey, { name: objects[0], plain: whole });
      // A handle that was open before the damage still has the tables, and can shelve them anew.
      await context.commit((now) => ({ ...now, shelf: null, summary: 'listed the tables anew' }));
    },
  };
}

export async function* checkRetired(context: CallContext): AsyncGenerator<Finding> {
  const { lost } = await context.retiredIds().load(context.manifest);
  if (!lost) return;
  // A `gc` that has run meanwhile has started the chain anew.
  const now = await context.connection.log.refresh(context.store);
  if ((await context.retiredIds().load(now)).lost?.id !== lost.id) return;
  const name = olderRetiredName(lost);
  const message = `${name} is damaged or missing, so some old versions cannot be restored`;
  yield {
    fault: { kind: 'snapshot', objects: [name], rowsLost: 0, message, advice: RUN_REPAIR },
    async mend(context) {
      const known = context.retiredIds();
      const summary = 'gave up some old versions';
      await context.commit(
        (base) => ({ ...base, retired: known.of(base).entries, olderRetired: null, summary }),
        (base) => known.load(base),
      );
    },
  };
}
