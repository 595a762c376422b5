/** Where a table's pages are, and the ranges in which they can be read. All of it is public. */
import { SEAL_OVERHEAD } from '../crypto/sealer.js';
import { MOST_IN_FLIGHT } from '../store/channel.js';
import { traffic, type Traffic } from '../store/traffic.js';
import { clamp, MiB } from '../units.js';
import { blobTraffic } from './blob.js';
import type { Shape } from './shape.js';

const OBJECT_BYTES = 8 * MiB;

/** The pages that one write stored, in objects `tables/<id>/0`, `1` and so on. */
export interface Extent {
  id: string;
  pages: number;
  pagesPerObject: number;
  /** Its rows replace others that a change has struck out. Such extents come last. */
  holdsReplacements?: true;
  /** Set if it is an open page: one page, the last of its kind, to which small writes add rows. */
  load?: PageLoad;
}

/** Upper bounds on the rows in one page, and on their widths together and apart. */
export interface PageLoad {
  rows: number;
  bytes: number;
  widest: number;
}

/** The bounded writes that are not yet folded into a table's pages. */
export interface Changes {
  /** The blob that says which rows are struck out. */
  id: string;
  /** The sum of the writes' bounds. */
  slots: number;
  /** The table's shape without the replacements. */
  baseShape: Shape;
}

/** A slot of a change is one double. */
const CHANGE_SLOT_BYTES = 8;

export interface TableLayout {
  shape: Shape;
  extents: Extent[];
  changes?: Changes;
}

/** A table's layout, and nothing else of it. */
export function publicLayout({ shape, extents, changes }: TableLayout): TableLayout {
  return { shape, extents, changes };
}

/** Consecutive pages of one object: one request. */
export interface PageRun {
  extent: Extent;
  firstPage: number;
  pages: number;
}

export function objectName(extent: Pick<Extent, 'id'>, object: number): string {
  return `tables/${extent.id}/${object}`;
}

export function sealedPageBytes(shape: Pick<Shape, 'pageBytes'>): number {
  return shape.pageBytes + SEAL_OVERHEAD;
}

export function pageCount(layout: Pick<TableLayout, 'extents'>): number {
  return layout.extents.reduce((sum, extent) => sum + extent.pages, 0);
}

export function storedBytes(layout: TableLayout): number {
  return pageCount(layout) * sealedPageBytes(layout.shape);
}

/** The extents that hold no replacements. */
export function baseExtents({ extents }: TableLayout): Extent[] {
  return extents.filter((extent) => !extent.holdsReplacements);
}

export function replacementExtents({ extents }: TableLayout): Extent[] {
  return extents.filter((extent) => extent.holdsReplacements);
}

/** The extents that are neither an open page nor replacements. They come first. */
export function closedExtents(layout: TableLayout): Extent[] {
  return baseExtents(layout).filter((extent) => !extent.load);
}

export function changeBytes({ changes }: TableLayout): number {
  return (changes?.slots ?? 0) * CHANGE_SLOT_BYTES;
}

/** A smaller budget is raised to this. Only very wide rows, or many changes, make that happen. */
export function leastBudget(layout: TableLayout): number {
  return 4 * layout.shape.pageBytes + changeBytes(layout);
}

/** The most pages, a power of two, that fit in `bytes` and in an object; at least one. */
export function pagesWithin(bytes: number, pageBytes: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(1, Math.min(bytes, OBJECT_BYTES) / pageBytes)));
}

/** Every page once, in order. `runPages` is a power of two, like `pagesPerObject`. */
export function* runsOf(layout: TableLayout, runPages: number): Generator<PageRun> {
  for (const extent of layout.extents) {
    const step = Math.min(runPages, extent.pagesPerObject);
    for (let firstPage = 0; firstPage < extent.pages; firstPage += step) {
      yield { extent, firstPage, pages: Math.min(step, extent.pages - firstPage) };
    }
  }
}

/** The runs, or the parts of them, that come after the table's first `skipped` pages. */
export function* runsAfter(
  layout: TableLayout,
  runPages: number,
  skipped: number,
): Generator<PageRun> {
  for (const { extent, firstPage, pages } of runsOf(layout, runPages)) {
    const cut = Math.min(pages, skipped);
    skipped -= cut;
    if (cut < pages) yield { extent, firstPage: firstPage + cut, pages: pages - cut };
  }
}

/** How many of an extent's runs have all `runPages` pages. They come first. */
export function fullRunCount(extent: Extent, runPages: number): number {
  return runPages > extent.pagesPerObject ? 0 : Math.floor(extent.pages / runPages);
}

export function fullRunTotal(layout: TableLayout, runPages: number): number {
  return layout.extents.reduce((sum, extent) => sum + fullRunCount(extent, runPages), 0);
}

export function runCount(layout: TableLayout, runPages: number): number {
  const runs = ({ pages, pagesPerObject }: Extent): number =>
    Math.ceil(pages / Math.min(runPages, pagesPerObject));
  return layout.extents.reduce((sum, extent) => sum + runs(extent), 0);
}

export interface ScanSchedule {
  runPages: number;
  /** Requests under way while a run is worked on. */
  ahead: number;
  /** The bytes that the scan holds in memory. */
  memory: number;
  traffic: Traffic;
  /** The round trips that it takes, if nothing else is sent meanwhile. */
  roundTrips: number;
}

/** This much in flight fills a link of 30 gigabits a second at 30 ms. */
const MOST_BYTES_IN_FLIGHT = 128 * MiB;

/** One pass over a table, in about a sixth of the budget. Its changes travel with the first run. */
export function scheduleScan(
  layout: TableLayout,
  budget: number,
  runPages: number = pagesWithin(budget / 32, layout.shape.pageBytes),
): ScanSchedule {
  const runBytes = runPages * layout.shape.pageBytes;
  const inFlight = Math.min(budget / 6, MOST_BYTES_IN_FLIGHT);
  const ahead = clamp(Math.floor(inFlight / runBytes), 1, MOST_IN_FLIGHT) - 1;
  const gets = runCount(layout, runPages);
  return {
    runPages,
    ahead,
    memory: (ahead + 1) * runBytes + changeBytes(layout),
    traffic: scanTraffic(layout, gets, pageCount(layout)),
    roundTrips: Math.ceil(gets / (ahead + 1)),
  };
}

/** A pass over all but the first `skipped` pages: what a lookup reads beside its index. */
export function scheduleTailScan(
  layout: TableLayout,
  budget: number,
  skipped: number,
): ScanSchedule {
  const { pageBytes } = layout.shape;
  const pages = pageCount(layout) - skipped;
  // Most of a tail's extents are one page long, so short runs let more of them travel together.
  const runPages = pagesWithin(Math.min(budget / 256, (pages * pageBytes) / 4), pageBytes);
  const { ahead } = scheduleScan(layout, budget, runPages);
  const gets = [...runsAfter(layout, runPages, skipped)].length;
  return {
    runPages,
    ahead,
    memory: Math.min(ahead + 1, gets) * runPages * pageBytes + changeBytes(layout),
    traffic: scanTraffic(layout, gets, pages),
    roundTrips: Math.max(Math.ceil(gets / (ahead + 1)), Math.sign(changeBytes(layout))),
  };
}

function scanTraffic(layout: TableLayout, gets: number, pages: number): Traffic {
  const bytesDown = pages * sealedPageBytes(layout.shape);
  return traffic({ gets, bytesDown }, blobTraffic('read', changeBytes(layout)));
}
