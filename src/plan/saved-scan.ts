/**
 * Reading a whole saved result, and laying it out as a table for one statement. The copy has a
 * place for every slot, so it says nothing of how many rows the result has.
 */
import {
  persistentSessionRoundTrips,
  persistentSessionTraffic,
} from '../oram/persistent/persistent-oram.js';
import { removalRoundTrips } from '../store/channel.js';
import { DELETE_BATCH } from '../store/store.js';
import { traffic, type Traffic } from '../store/traffic.js';
import { blobTraffic } from '../table/blob.js';
import { pagesWithin, sealedPageBytes, type Extent } from '../table/layout.js';
import { pageBytesFor, pageOverhead } from '../table/codecs/page-builder.js';
import type { Shape } from '../table/shape.js';
import { clamp } from '../units.js';
import { groupBatches, type SlotArray } from './persistent.js';

/** The most groups that one commit of the ORAM covers. */
const GROUPS_A_SESSION = 64;

/** One session of the ORAM: it reads `groups` groups, in batches of `width` blocks. */
export interface ReadingSession {
  groups: number;
  width: number;
}

/** The sessions that read `count` groups. A session's groups take a quarter of the budget. */
export function readingSessions(array: SlotArray, count: number, budget: number): ReadingSession[] {
  const groupBytes = array.groupBlocks * array.oram.blockBytes;
  const step = clamp(Math.floor(budget / 4 / groupBytes), 1, GROUPS_A_SESSION);
  const memory = 0.75 * budget - array.spillBytes;
  return Array.from({ length: Math.ceil(count / step) }, (_, session) => {
    const groups = Math.min(step, count - session * step);
    return { groups, width: groupBatches([array.oram], array, groups, memory).width };
  });
}

export interface SavedCopySchedule {
  shape: Shape;
  extent: Omit<Extent, 'id'>;
  objects: number;
  /** Reading the result, writing the copy, and removing it. */
  traffic: Traffic;
  /** At most. */
  roundTrips: number;
}

/** A slot packs its decimals, and a page does not. */
const UNPACKED_GROWTH = 2;

export function scheduleSavedCopy(array: SlotArray, budget: number): SavedCopySchedule {
  const shape = copyShape(array);
  const pages = Math.ceil(shape.rows / shape.rowsPerPage);
  const pagesPerObject = pagesWithin(budget / 8, shape.pageBytes);
  const objects = Math.ceil(pages / pagesPerObject);
  const sessions = readingSessions(array, array.groups, budget).map(({ groups, width }) => [
    Array<number>(Math.ceil((groups * array.groupBlocks) / width)).fill(width),
  ]);
  const copy = {
    puts: objects,
    bytesUp: pages * sealedPageBytes(shape),
    deletes: Math.ceil(objects / DELETE_BATCH),
  };
  const reading = sessions.map((batches) => persistentSessionTraffic([array.oram], batches));
  return {
    shape,
    extent: { pages, pagesPerObject },
    objects,
    traffic: traffic(blobTraffic('read', array.spillBytes), ...reading, copy),
    roundTrips: sessions.reduce(
      (sum, batches) => sum + persistentSessionRoundTrips([array.oram], batches, budget),
      objects + removalRoundTrips(objects),
    ),
  };
}

function copyShape({ groups, groupSlots, recordBytes, spillBytes }: SlotArray): Shape {
  const rows = groups * groupSlots;
  const rowBytes = UNPACKED_GROWTH * recordBytes;
  // The number of columns is secret, so a page has headers for one column to each byte of a slot.
  const pageBytes = pageBytesFor(recordBytes, spillBytes + rowBytes);
  const room = pageBytes - pageOverhead(recordBytes) - spillBytes;
  const rowsPerPage = Math.min(rows, Math.floor(room / rowBytes));
  // The rows that were too wide for a slot take `spillBytes` between them.
  const widths: Shape['widths'] = [];
  for (let wide = 1; wide < rows && spillBytes / wide > rowBytes; wide *= 2) {
    widths.push({ bytes: Math.ceil(spillBytes / wide), rows: Math.min(rows, 2 * wide - 1) });
  }
  if (widths.at(-1)?.rows !== rows) widths.push({ bytes: rowBytes, rows });
  return {
    rows,
    pageBytes,
    rowsPerPage,
    rowBytesPerPage: rowsPerPage * rowBytes + spillBytes,
    widths,
  };
}
