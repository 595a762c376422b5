/** Drops scanned rows that the keys of tables already held rule out, before any other work on them. */
import type { Relation, Scan } from '../../sql/relation.js';
import { PAUSE, Picker, RowList, type Chunk } from '../columns/chunk.js';
import type { HeldSide } from '../join/hash-join.js';
import { KeyBitmap, type KeyTest } from '../join/key-bitmap.js';
import { originsOf } from './key-origins.js';

/** A filter that lets more than this share through is only tried now and then. */
const WEAK = { passRate: 0.8, triedEvery: 32 };

/** Keeps the rows whose value in one column is among a held side's keys. */
class KeyFilter {
  /** The share of rows that it has lately let through. */
  passRate = 0;
  #chunks = 0;
  readonly #places = new RowList();
  readonly #picker = new Picker();

  /**
   * @param isStrict It must see every row. Beneath a grouping, half a group could otherwise give
   *   a total that raises an error before the join drops it.
   */
  constructor(
    private readonly id: number,
    private readonly test: KeyTest,
    private readonly isStrict: boolean,
  ) {}

  apply(chunk: Chunk): Chunk {
    const isWeak = !this.isStrict && this.passRate > WEAK.passRate;
    if (chunk.count === 0 || (isWeak && this.#chunks++ % WEAK.triedEvery !== 0)) return chunk;
    const places = this.#places.reserve(chunk.count);
    const count = this.test.select(chunk.column(this.id), chunk.count, places);
    this.passRate += (count / chunk.count - this.passRate) / 4;
    if (count === chunk.count) return chunk;
    return count === 0 ? PAUSE : this.#picker.pick(chunk, places, count);
  }
}

export class KeyFilters {
  readonly #filters = new Map<Scan, KeyFilter[]>();

  /** Lets a join's held side filter the scans that its streamed side has yet to make. */
  add({ keyTests }: HeldSide, streamed: Relation): void {
    for (const [streamedId, test] of keyTests) {
      for (const { scan, id, isGrouped, isJoined } of originsOf(streamed, streamedId)) {
        // Hashing early is the join's own work done twice, unless it saves other work between.
        if (!(test instanceof KeyBitmap || isGrouped || isJoined)) continue;
        const others = this.#filters.get(scan) ?? [];
        this.#filters.set(scan, [...others, new KeyFilter(id, test, isGrouped)]);
      }
    }
  }

  /** Takes a scan's filters, for a function that applies them, the most selective first. */
  take(scan: Scan): (chunk: Chunk) => Chunk {
    const filters = this.#filters.get(scan) ?? [];
    this.#filters.delete(scan);
    return (chunk) => {
      if (filters.length > 1) filters.sort((a, b) => a.passRate - b.passRate);
      return filters.reduce((rest, filter) => filter.apply(rest), chunk);
    };
  }
}
