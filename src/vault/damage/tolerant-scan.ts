/** Reads a table past damaged pages, and says which rows went with them. */
import { IntegrityError, type VaultFault } from '../../errors.js';
import { Channel } from '../../store/channel.js';
import type { Store } from '../../store/store.js';
import {
  baseExtents,
  pageCount,
  runsOf,
  scheduleScan,
  sealedPageBytes,
} from '../../table/layout.js';
import type { Page } from '../../table/codecs/page.js';
import { extentSealer, pageMaker, runRequests, type TableReader } from '../../table/scan.js';
import { readStrikes, type Strikes } from '../../table/strikes.js';
import { counted, formatCount } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';

/** Damaged pages that follow one another. Pages count from 1. */
interface Gap {
  firstPage: number;
  lastPage: number;
  /** The readable rows before it. */
  rowsBefore: number;
}

const MOST_GAPS_NAMED = 8;
const LOST_CHANGES_ADVICE =
  'put back either copy from a backup, or `hushtable restore` a version from before its last bounded write; ' +
  '`hushtable repair --accept-loss` undoes those writes, so deleted rows come back, even against a constraint';

/** One pass over a table. It sends the requests of an ordinary scan, whatever is damaged. */
export class TolerantScan {
  /** Whether the blob that says which rows are struck out is damaged, and its twin too. */
  hasLostChanges = false;
  readonly #gaps: Gap[] = [];
  readonly #objects = new Set<string>();
  #pages = 0;
  #rows = 0;

  constructor(
    private readonly context: CallContext,
    private readonly table: TableEntry,
  ) {}

  /**
   * Every page in order, with undefined for one that fails its check. If the changes are lost, any
   * row may be one that was deleted, so all are undefined.
   */
  async *pages(): AsyncGenerator<Page | undefined> {
    for await (const page of this.#readablePages()) yield this.hasLostChanges ? undefined : page;
  }

  /** As `pages`, but lost changes are undone: struck rows come back, and their replacements go. */
  async *pagesAcceptingLoss(): AsyncGenerator<Page | undefined> {
    const basePages = pageCount({ extents: baseExtents(this.table) });
    for await (const page of this.#readablePages()) {
      const isReplacement = this.#pages > basePages;
      yield this.hasLostChanges && isReplacement ? undefined : page;
    }
  }

  async *#readablePages(): AsyncGenerator<Page | undefined> {
    const { context, table } = this;
    context.cachedPages.bypass();
    const reader = context.reader(table);
    const { runPages, ahead } = scheduleScan(table, context.budget);
    const size = sealedPageBytes(table.shape);
    const makePage = pageMaker(reader, await this.#strikes(reader));
    const channel = new Channel(zeroFilled(context.store), 0);
    const requests = runRequests(table, runsOf(table, runPages));
    for await (const [{ name, run, places }, data] of channel.readAhead(requests, ahead)) {
      const sealer = extentSealer(reader.masterKey, run.extent.id);
      for (const [i, place] of places.entries()) {
        const sealed = data.subarray(i * size, (i + 1) * size);
        const plain = unlessDamaged(() => sealer.open(place, sealed));
        const page = plain && makePage(plain, run.extent, run.firstPage + i);
        this.#count(page, name);
        yield page;
      }
    }
  }

  async #strikes(reader: TableReader): Promise<Strikes | undefined> {
    try {
      return await readStrikes(reader);
    } catch (error) {
      if (!(error instanceof IntegrityError)) throw error;
      this.hasLostChanges = true;
      return undefined;
    }
  }

  /** Once all the pages have been read: what was lost, if any page was damaged. */
  fault(advice: string): VaultFault | undefined {
    const { table } = this;
    if (this.hasLostChanges) return this.#lostChanges();
    const rowsLost = table.rowCount - this.#rows;
    if (this.#gaps.length === 0 && rowsLost === 0) return undefined;
    const objects = [...this.#objects];
    const message =
      `"${table.name}" has lost ${formatCount(rowsLost)} of its ${counted(table.rowCount, 'row')} ` +
      `(${this.#describeGaps(rowsLost)}; in ${abridged(objects).join(', ')})`;
    return { kind: 'pages', table: table.name, objects, rowsLost, message, advice };
  }

  #lostChanges(): VaultFault {
    const { name, changes, rowCount } = this.table;
    const objects = [...this.context.blobs(changes!.id).namesOf('changes'), ...this.#objects];
    const message =
      `"${name}" has lost the record of which rows its recent bounded writes deleted or replaced, ` +
      `so none of its ${counted(rowCount, 'row')} can be told from those (in ${abridged(objects).join(', ')})`;
    const advice = LOST_CHANGES_ADVICE;
    return { kind: 'pages', table: name, objects, rowsLost: rowCount, message, advice };
  }

  #count(page: Page | undefined, object: string): void {
    const number = ++this.#pages;
    if (page) {
      this.#rows += page.liveRows?.length ?? page.rowCount;
      return;
    }
    this.#objects.add(object);
    const last = this.#gaps.at(-1);
    if (last?.lastPage === number - 1) last.lastPage = number;
    else this.#gaps.push({ firstPage: number, lastPage: number, rowsBefore: this.#rows });
  }

  /** A page's row count is inside it, so only a lone gap has known row numbers. */
  #describeGaps(rowsLost: number): string {
    const total = formatCount(pageCount(this.table));
    const described = this.#gaps.map(({ firstPage, lastPage, rowsBefore }) => {
      const [first, last] = [firstPage, lastPage].map(formatCount);
      const pages = `${first === last ? `page ${first}` : `pages ${first} to ${last}`} of ${total}`;
      if (rowsLost === 0) return pages;
      if (this.#gaps.length > 1) return `${pages}, after ${counted(rowsBefore, 'readable row')}`;
      return `${pages}, rows ${formatCount(rowsBefore + 1)} to ${formatCount(rowsBefore + rowsLost)}`;
    });
    return abridged(described).join('; ');
  }
}

function abridged(items: string[]): string[] {
  const rest = items.length - MOST_GAPS_NAMED;
  return rest > 0 ? [...items.slice(0, MOST_GAPS_NAMED), `and ${formatCount(rest)} more`] : items;
}

function unlessDamaged(open: () => Uint8Array): Uint8Array | undefined {
  try {
    return open();
  } catch (error) {
    if (error instanceof IntegrityError) return undefined;
    throw error;
  }
}

/** Fills up a range that is short or missing, so that only the pages which were not there fail. */
function zeroFilled(store: Store): Store {
  return {
    async get(name, options) {
      const data = await store.get(name, options);
      const { length } = options!.range!;
      if (data?.length === length) return data;
      const filled = new Uint8Array(length);
      if (data) filled.set(data.subarray(0, length));
      return filled;
    },
    put: (name, data, options) => store.put(name, data, options),
    list: (prefix, options) => store.list(prefix, options),
    delete: (names, options) => store.delete(names, options),
  };
}
