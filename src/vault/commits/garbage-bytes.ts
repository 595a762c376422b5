/**
 * Keeps count of what is waiting for `gc`, from public sizes, and says when that is most of a
 * store.
 */
import { persistentBuildTraffic } from '../../oram/persistent/cost.js';
import type { OramGeometry } from '../../oram/layout.js';
import { changeBytes, sealedPageBytes } from '../../table/layout.js';
import { formatBytes, MiB } from '../../units.js';
import type { Manifest } from '../manifest.js';

const LEAST_WORTH_A_NOTICE = 64 * MiB;

/** A build reads back all its scratch, so the rest of what it writes is the ORAM. */
function oramBytes(geometries: OramGeometry[]): number {
  const { bytesUp, bytesDown } = persistentBuildTraffic(geometries);
  return Math.max(0, bytesUp - bytesDown);
}

/** About how much is stored under those of a version's ids that `isCounted` picks. */
export function bytesUnder(
  { tables, saved }: Manifest,
  isCounted: (id: string) => boolean,
): number {
  let bytes = 0;
  for (const table of tables) {
    const { extents, changes, sketch, indexes, shape } = table;
    for (const { id, pages } of extents) if (isCounted(id)) bytes += pages * sealedPageBytes(shape);
    if (changes && isCounted(changes.id)) bytes += 2 * changeBytes(table);
    if (sketch && isCounted(sketch.id)) bytes += sketch.bytes;
    for (const { id, layout } of indexes) {
      if (isCounted(id)) bytes += oramBytes([layout.leaves.oram, ...layout.directory]);
    }
  }
  for (const { id, array } of saved) if (isCounted(id)) bytes += oramBytes([array.oram]);
  return bytes;
}

/** The advice to run `gc`, which comes once each time that the garbage doubles. */
export function garbageNotice(base: Manifest, next: Manifest): string | undefined {
  const [before, waiting] = [base.garbageBytes, next.garbageBytes];
  const hasDoubled = Math.floor(Math.log2(waiting)) > Math.floor(Math.log2(before));
  if (!hasDoubled || waiting < LEAST_WORTH_A_NOTICE) return undefined;
  const inUse = bytesUnder(next, () => true);
  if (waiting <= inUse) return undefined;
  return (
    `older versions take about ${formatBytes(waiting)} of the store, beside ${formatBytes(inUse)} ` +
    'in use: `hushtable gc` frees those that are over an hour old'
  );
}
