/**
 * Answers one call's reads of pages from the local cache, where it can.
 *
 * The cache learns only what the server would have: it acts on the requests themselves and on
 * public layouts. So what it keeps, and which requests still go out, follow public facts alone.
 */
import type { Sealer } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import { release } from '../../store/buffers.js';
import { PageCache, type CachedObject, type CacheOptions } from '../../store/page-cache.js';
import type { GetOptions, Store } from '../../store/store.js';
import type { Traffic } from '../../store/traffic.js';
import { objectName, sealedPageBytes, type Extent, type TableLayout } from '../../table/layout.js';
import { extentSealer, pagePlace } from '../../table/scan.js';

interface KnownExtent {
  layout: TableLayout;
  sealer: Sealer;
}

export class CachedPages {
  /** The store, behind the cache if there is one. */
  readonly store: Store;
  #cache: PageCache | undefined;
  readonly #extents = new Map<string, KnownExtent>();
  readonly #admitted = new Set<TableLayout>();
  readonly #hits = { gets: 0, bytes: 0 };

  constructor(
    private readonly uncached: Store,
    private readonly masterKey: Uint8Array,
    settings: CacheOptions & { onWarning?: (message: string) => void },
  ) {
    this.store = uncached;
    if (settings.cache === undefined) return;
    this.#cache = new PageCache(settings, (message) => settings.onWarning?.(message));
    this.store = { ...uncached, get: (name, options) => this.#get(name, options) };
  }

  /** Tells of a table whose pages the call may read. Nothing is kept or evicted until it does. */
  expect(layout: TableLayout): void {
    if (!this.#cache) return;
    for (const { id } of layout.extents) {
      this.#extents.set(id, { layout, sealer: extentSealer(this.masterKey, id) });
    }
  }

  /** For a call that asks what the store itself holds. */
  bypass(): void {
    this.#cache = undefined;
  }

  /** What is left of the call's traffic without the reads that the cache answered. */
  withoutHits(traffic: Traffic): Traffic {
    const { gets, bytes } = this.#hits;
    const bytesDown = Math.max(0, traffic.bytesDown - bytes);
    return { ...traffic, gets: traffic.gets - gets, bytesDown };
  }

  async #get(name: string, options?: GetOptions): Promise<Uint8Array | undefined> {
    const [cache, range] = [this.#cache, options?.range];
    const [folder, id] = name.split('/');
    const extent = folder === 'tables' ? this.#extents.get(id) : undefined;
    if (!cache || !range || !extent) return this.uncached.get(name, options);

    const { layout } = extent;
    if (!this.#admitted.has(layout)) {
      this.#admitted.add(layout);
      cache.admit(layout.extents.flatMap((each) => objectsOf(each, layout)));
    }
    const copy = cache.read(name, range.offset, range.length);
    if (copy && pagesOpen(extent, name, range.offset, copy)) {
      this.#hits.gets++;
      this.#hits.bytes += copy.length;
      // A scan of hits alone would otherwise keep out signals and timers.
      await new Promise((resolve) => setImmediate(resolve));
      return copy;
    }
    if (copy) release(copy);
    const data = await this.uncached.get(name, options);
    if (data?.length === range.length) cache.write(name, range.offset, data);
    return data;
  }
}

function objectsOf(extent: Extent, { shape }: TableLayout): CachedObject[] {
  const { pages, pagesPerObject } = extent;
  return Array.from({ length: Math.ceil(pages / pagesPerObject) }, (_, object) => ({
    name: objectName(extent, object),
    size: Math.min(pagesPerObject, pages - object * pagesPerObject) * sealedPageBytes(shape),
  }));
}

/** The scan opens the pages again, but by then it is too late to ask the store instead. */
function pagesOpen(
  { layout, sealer }: KnownExtent,
  name: string,
  offset: number,
  data: Uint8Array,
): boolean {
  const size = sealedPageBytes(layout.shape);
  try {
    for (let at = 0; at < data.length; at += size) {
      release(sealer.open(pagePlace(name, (offset + at) / size), data.subarray(at, at + size)));
    }
    return true;
  } catch (error) {
    if (error instanceof IntegrityError) return false;
    throw error;
  }
}
