/** Checking and tidying. What either reads depends on no address that was ever asked for. */
import { UNFINISHED_WRITE } from '../../store/names.js';
import { equalBytes } from '@noble/ciphers/utils.js';
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { removeListed } from '../../store/remove.js';
import { DELETE_BATCH } from '../../store/store.js';
import { clamp, KiB } from '../../units.js';
import { CommittedTrees } from './committed.js';
import { entryBytes } from './entry.js';
import { Log } from './log.js';
import { logNumberOf, parseLineageName, parseNodeName, parseReplacedName } from './names.js';
import {
  checkAmounts,
  persistentSettings,
  storeOf,
  type PersistentOptions,
  type PersistentSettings,
} from './settings.js';
import { isAbandoned, readView, takeOver } from './lease.js';

export interface Tally {
  objects: number;
  bytes: number;
}

const MOST_READS_AT_ONCE = 16;
/** The scratch of `Oram.create`. */
const BUILD_SCRATCH = /^build\/[\da-f]{24}\/route\d+\/\d+\/\d+$/;

/** Reads and checks every live object, in order. It takes no lease and writes nothing. */
export async function verifyPersistent(options: PersistentOptions): Promise<Tally> {
  const settings = persistentSettings(options);
  const committed = await CommittedTrees.open(settings);
  const total = await committed.following(async () => {
    const { head, log, stateBytes } = committed;
    const entries = { objects: 1, bytes: stateBytes };
    for await (const { header } of log.uncommitted(head)) {
      entries.objects++;
      entries.bytes += entryBytes(header.bodyBytes);
    }
    for await (const { plain } of log.lineage.pages(head.lineage)) {
      entries.objects++;
      entries.bytes += plain.length + SEAL_OVERHEAD;
    }
    return entries;
  });

  for (const [tree, tiers] of committed.trees.map(({ tiers }) => tiers).entries()) {
    const spare = settings.memory - committed.stateBytes;
    for (const [tier, { width, bytes }] of tiers.entries()) {
      const atOnce = clamp(Math.floor(spare / bytes / 2), 1, MOST_READS_AT_ONCE);
      for (let first = 0; first < width; first += atOnce) {
        await committed.following(async () => {
          const ids = [];
          for (let number = first; number < Math.min(width, first + atOnce); number++) {
            const position = { tree, tier, number };
            ids.push({ ...position, version: await committed.versionOf(position) });
          }
          await committed.nodes.read(ids, bytes);
        });
      }
      total.objects += width;
      total.bytes += width * bytes;
    }
  }
  return total;
}

/**
 * Removes what crashes left, if it is older than `graceMs`. An object goes only if it was written
 * before a commit that does not name it: every later commit descends from that one, so no clock
 * can make this remove anything that is needed.
 */
export async function sweepPersistent(
  options: PersistentOptions & { graceMs: number },
): Promise<Tally> {
  const settings = persistentSettings(options);
  const { prefix, graceMs } = options;
  checkAmounts({ graceMs });
  await recoverIfAbandoned(settings, Math.max(graceMs, settings.leaseMs));
  const committed = await CommittedTrees.open(settings);

  const isGarbage = async (name: string): Promise<boolean> => {
    const { head, log, trees } = committed;
    const page = parseLineageName(prefix, name);
    if (page !== undefined) return page < head.base && !(await committed.lineageNames()).has(name);
    const node = parseNodeName(prefix, name);
    if (node === undefined) {
      const number = log.numberOf(name) ?? parseReplacedName(prefix, name);
      return number === undefined
        ? [BUILD_SCRATCH, UNFINISHED_WRITE].some((kind) => kind.test(name.slice(prefix.length)))
        : number < head.base;
    }
    if (logNumberOf(node.version) >= head.base) return false;
    // A build that failed may have had another shape.
    if (node.number >= (trees.at(node.tree)?.tiers.at(node.tier)?.width ?? 0)) return true;
    return !equalBytes(node.version, await committed.versionOf(node));
  };
  const doomed = (name: string, modified: number): false | Promise<boolean> =>
    (graceMs === 0 || Date.now() - modified >= graceMs) &&
    committed.following(() => isGarbage(name));
  const atOnce = clamp(Math.floor(settings.memory / KiB), 1, DELETE_BATCH);
  return removeListed(storeOf(settings), prefix, doomed, atOnce);
}

/** What a dead client wrote is sure to be garbage only after a later commit. */
async function recoverIfAbandoned(settings: PersistentSettings, ms: number): Promise<void> {
  const log = new Log(settings, settings.memory);
  if ((await log.newestHeader()).kind === 'state') return;
  const view = await readView(settings, log);
  if (isAbandoned(view, ms)) await takeOver(settings, log, view);
}
