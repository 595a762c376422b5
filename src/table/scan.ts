import { deriveKey, Sealer } from '../crypto/sealer.js';
import { release } from '../store/buffers.js';
import type { Channel, ReadRequest } from '../store/channel.js';
import { objectName, runsOf, scheduleScan, sealedPageBytes } from './layout.js';
import type { Layout, Run, ScanSchedule } from './layout.js';
import { Page } from './page.js';
import type { ColumnType } from './schema.js';

/** A stored table and the means to read it. */
export interface TableReader {
  layout: Layout;
  types: readonly ColumnType[];
  masterKey: Uint8Array;
  channel: Channel;
}

/** Where a run starts: in its object, and among all the pages of its table. */
interface Place {
  id: string;
  name: string;
  first: number;
  number: number;
}

export function extentSealer(masterKey: Uint8Array, id: string): Sealer {
  return new Sealer(deriveKey(masterKey, `tables/${id}`));
}

/** A page's associated data. */
export function pagePlace(object: string, index: number): string {
  return `${object}#${index}`;
}

/**
 * The pages of each run in turn. A page is opened only when it is asked for and, unless the pages
 * are `kept`, is valid only until the next is.
 */
export async function* readRuns(
  { layout, types, masterKey, channel }: TableReader,
  runs: Iterable<Run>,
  ahead: number,
  kept = false,
): AsyncGenerator<Iterable<Page>> {
  const size = sealedPageBytes(layout.shape);
  const sealers = new Map<string, Sealer>();
  const starts = new Map<string, number>();
  layout.extents.reduce((before, { id, pages }) => (starts.set(id, before), before + pages), 0);

  function* requests(): Generator<ReadRequest & Place> {
    for (const { extent, firstPage, pages } of runs) {
      const name = objectName(extent, Math.floor(firstPage / extent.pagesPerObject));
      const first = firstPage % extent.pagesPerObject;
      const number = starts.get(extent.id)! + firstPage;
      yield { name, offset: first * size, length: pages * size, id: extent.id, first, number };
    }
  }

  function* open(
    sealer: Sealer,
    { name, first, number }: Place,
    data: Uint8Array,
  ): Generator<Page> {
    for (let i = 0; i * size < data.length; i++) {
      const sealed = data.subarray(i * size, (i + 1) * size);
      const plain = sealer.open(pagePlace(name, first + i), sealed);
      channel.announce({ scannedRows: layout.shape.rowsPerPage });
      const page = new Page(plain, types);
      page.firstPosition = (number + i) * layout.shape.rowsPerPage;
      yield page;
      if (!kept) release(plain);
    }
    release(data);
  }

  for await (const [place, data] of channel.readAhead(requests(), ahead)) {
    const { id } = place;
    if (!sealers.has(id)) sealers.set(id, extentSealer(masterKey, id));
    yield open(sealers.get(id)!, place, data);
  }
}

/** Every page of the table, in order. */
export async function* scanPages(
  table: TableReader,
  { runPages, ahead }: ScanSchedule,
  { kept = false } = {},
): AsyncGenerator<Page> {
  for await (const pages of readRuns(table, runsOf(table.layout, runPages), ahead, kept))
    yield* pages;
}

export function scanWithin(table: TableReader, budget: number): AsyncGenerator<Page> {
  return scanPages(table, scheduleScan(table.layout, budget));
}
