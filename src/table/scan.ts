import { deriveKey, Sealer } from '../crypto/sealer.js';
import { release } from '../store/buffers.js';
import type { Channel, ReadRequest } from '../store/channel.js';
import { objectName, runsOf, scheduleScan, sealedPageBytes } from './layout.js';
import type { Extent, TableLayout, PageRun, ScanSchedule } from './layout.js';
import { Page } from './codecs/page.js';
import { extentPositions } from './positions.js';
import type { ColumnType } from './schema.js';
import { readStrikes, type Strikes } from './strikes.js';

/** A stored table and the means to read it. */
export interface TableReader {
  layout: TableLayout;
  types: readonly ColumnType[];
  masterKey: Uint8Array;
  channel: Channel;
  /** The ids of extents whose write failed on its data. Their rows do not count. It is secret. */
  voidExtents?: readonly string[];
  /** Whether runs that arrive early are decrypted on a second thread. */
  opensAhead?: boolean;
}

export interface RunRequest extends ReadRequest {
  run: PageRun;
  /** Each page's associated data. */
  places: string[];
  opened?: Iterable<Uint8Array>;
}

export function extentSealer(masterKey: Uint8Array, id: string): Sealer {
  return new Sealer(deriveKey(masterKey, `tables/${id}`));
}

/** A page's associated data. */
export function pagePlace(object: string, index: number): string {
  return `${object}#${index}`;
}

export function* runRequests(
  { shape }: TableLayout,
  runs: Iterable<PageRun>,
): Generator<RunRequest> {
  const size = sealedPageBytes(shape);
  for (const run of runs) {
    const { extent, firstPage, pages } = run;
    const name = objectName(extent, Math.floor(firstPage / extent.pagesPerObject));
    const first = firstPage % extent.pagesPerObject;
    const places = Array.from({ length: pages }, (_, i) => pagePlace(name, first + i));
    yield { name, offset: first * size, length: pages * size, run, places };
  }
}

/**
 * Gives the function that makes a page of an extent's plaintext, with its positions and live rows.
 */
export function pageMaker(
  { layout, types, voidExtents = [] }: TableReader,
  strikes: Strikes | undefined,
): (plain: Uint8Array, extent: Extent, number: number) => Page {
  const positions = extentPositions(layout);
  return (plain, { id }, number) => {
    const page = new Page(plain, types);
    page.firstPosition = positions.get(id)! + number * layout.shape.pageBytes;
    page.liveRows = voidExtents.includes(id) ? new Uint32Array(0) : strikes?.liveRowsOf(page);
    return page;
  };
}

/**
 * The pages of each run in turn. A page is opened only when it is asked for and, unless the pages
 * are `kept`, is valid only until the next is. The table's changes are read too, unless `strikes`
 * has them.
 */
export async function* readRuns(
  table: TableReader,
  runs: Iterable<PageRun>,
  ahead: number,
  kept = false,
  strikes: Promise<Strikes | undefined> = readStrikes(table),
): AsyncGenerator<Iterable<Page>> {
  const { layout, masterKey, channel } = table;
  // It is awaited below. Until then, its failure must not count as unhandled.
  strikes.catch(() => undefined);
  const size = sealedPageBytes(layout.shape);
  const sealers = new Map<string, Sealer>();
  let makePage: ReturnType<typeof pageMaker> | undefined;

  function sealerOf({ run: { extent } }: RunRequest): Sealer {
    if (!sealers.has(extent.id)) sealers.set(extent.id, extentSealer(masterKey, extent.id));
    return sealers.get(extent.id)!;
  }

  function* openEach(request: RunRequest, data: Uint8Array): Generator<Uint8Array> {
    for (const [i, place] of request.places.entries()) {
      const plain = sealerOf(request).open(place, data.subarray(i * size, (i + 1) * size));
      yield plain;
      if (!kept) release(plain);
    }
    release(data);
  }

  function* pagesOf(request: RunRequest, data: Uint8Array): Generator<Page> {
    let number = request.run.firstPage;
    let plain: Uint8Array | undefined;
    for (plain of request.opened ?? openEach(request, data)) {
      channel.announce({ scannedRows: layout.shape.rowsPerPage });
      yield makePage!(plain, request.run.extent, number++);
    }
    // Pages that were opened ahead are views of one buffer.
    if (request.opened && plain && !kept) release(plain);
  }

  function openAhead(request: RunRequest, data: Uint8Array): void {
    request.opened = sealerOf(request).openAhead(request.places, data);
  }

  const early = table.opensAhead ? openAhead : undefined;
  for await (const [request, data] of channel.readAhead(runRequests(layout, runs), ahead, early)) {
    makePage ??= pageMaker(table, await strikes);
    yield pagesOf(request, data);
  }
  await strikes;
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

/** The pages of some extents as they were written, with no row struck out. */
export async function* scanStored(
  table: TableReader,
  extents: Extent[],
  budget: number,
  { kept = false } = {},
): AsyncGenerator<Page> {
  const { runPages, ahead } = scheduleScan(table.layout, budget);
  const runs = runsOf({ ...table.layout, extents }, runPages);
  for await (const pages of readRuns(table, runs, ahead, kept, Promise.resolve(undefined))) {
    yield* pages;
  }
}
