/** Pages as chunks. */
import type { Scan } from '../../sql/relation.js';
import type { Page } from '../../table/codecs/page.js';
import { Chunk, firstRows, numberVector, PAUSE, type Vector } from '../columns/chunk.js';

function positionsIn(page: Page): Vector {
  return numberVector(new Float64Array(page.rowCount).map((_, row) => page.positionOf(row)));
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
