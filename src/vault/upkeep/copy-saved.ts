/**
 * Copies a saved result block for block, empty slots and all, into a new ORAM of the same shape.
 */
import { PersistentOram } from '../../oram/persistent/persistent-oram.js';
import { LinearOram } from '../../oram/linear.js';
import { readGroups, inSession } from '../../indexes/slot-array.js';
import { clamp } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { SavedEntry } from '../manifest.js';

/** The most pages that are read under one lease of the source's ORAM. */
const MOST_PAGES_A_LEASE = 64;
/** The share of the budget that an ORAM's build may take, as when a result is saved. */
const BUILD_SHARE = 0.65;

export async function copySaved(
  source: CallContext,
  target: CallContext,
  saved: SavedEntry,
): Promise<SavedEntry> {
  const { array } = saved;
  const { blockBytes, memory } = array.oram;
  const pageBytes = array.groupBlocks * blockBytes;
  const step = clamp(
    Math.floor(source.budget / 8 / pageBytes),
    1,
    Math.min(MOST_PAGES_A_LEASE, array.groups),
  );
  target.countRequests('copying');

  // Reading one ORAM and building another each take most of the budget, so the pages wait in scratch.
  const spool = new LinearOram(
    target.scratch,
    'copy',
    Math.ceil(array.groups / step),
    step * pageBytes,
  );
  const from = source.persistent(saved.id);
  for (let block = 0; block < spool.blocks; block++) {
    const pages = new Uint8Array(spool.blockBytes);
    const count = Math.min(step, array.groups - block * step);
    await inSession(from, async (oram) => {
      let read = 0;
      for await (const page of readGroups(oram, array, block * step, count)) {
        pages.set(page.bytes, read++ * pageBytes);
      }
    });
    await spool.write(block, pages);
  }
  async function* blocks(): AsyncGenerator<Uint8Array> {
    let left = array.groups * array.groupBlocks;
    for await (const [, pages] of spool.readEach(0)) {
      for (let at = 0; at < pages.length && left > 0; at += blockBytes) {
        yield pages.subarray(at, at + blockBytes);
        left--;
      }
    }
  }

  const id = target.upload('orams', 'blobs');
  const to = target.persistent(id);
  const oram = { ...array.oram, memory: Math.min(memory, Math.floor(BUILD_SHARE * target.budget)) };
  await PersistentOram.create({ ...to.oram, geometries: [oram], scratch: to.scratch }, [blocks]);
  await spool.destroy();
  await to.blobs.write('spill', await from.blobs.read('spill', array.spillBytes));
  return { ...saved, id, array: { ...array, oram } };
}
