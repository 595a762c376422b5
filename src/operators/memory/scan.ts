/** Pages as chunks, less the rows that the keys of held tables already rule out. */
import type { Scan } from '../../sql/relation.js';
import type { Page } from '../../table/page.js';
import { Chunk, firstRows, PAUSE, Picker, RowList, type Vector } from '../chunk.js';
import type { KeyTest } from '../join/key-bitmap.js';

function positionsIn(page: Page): Vector {
  return {
    nulls: new Uint8Array(0),
    hasNulls: false,
    values: new Float64Array(page.rowCount).map((_, row) => page.positionOf(row)),
    text: new Uint8Array(0),
    starts: new Int32Array(0),
    scale: 0,
    scales: undefined,
    wide: undefined,
  };
}

const columnMaps = new WeakMap<Scan, Map<number, number>>();

/** The page's rows that are not struck out. A column is decoded only when it is read. */
export function pageChunk(scan: Scan, page: Page): Chunk {
  const columns =
    columnMaps.get(scan) ?? new Map(scan.fields.map(({ id, column }) => [id, column]));
  columnMaps.set(scan, columns);
  let positions: Vector | undefined;
  const source = (id: number): Vector | undefined => {
    const column = columns.get(id);
    if (column !== undefined) return page.vector(column);
    return id === scan.position?.id ? (positions ??= positionsIn(page)) : undefined;
  };
  const count = page.liveRows?.length ?? page.rowCount;
  return count === 0
    ? PAUSE
    : new Chunk(count, [{ source, rows: page.liveRows ?? firstRows(count) }]);
}

/** A filter that lets more than this share through is only tried now and then. */
const WEAK = { passRate: 0.8, triedEvery: 32 };

/** Keeps the rows whose value in one column is among a held side's keys. */
export class KeyFilter {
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

/** Applies the filters, the most selective first. */
export function passFilters(chunk: Chunk, filters: KeyFilter[]): Chunk {
  if (filters.length > 1) filters.sort((a, b) => a.passRate - b.passRate);
  return filters.reduce((rest, filter) => filter.apply(rest), chunk);
}
