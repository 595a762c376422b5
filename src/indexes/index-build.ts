/** Builds an index: the table's rows, sorted obliviously by one column, under a static B-tree. */
import { InputError } from '../errors.js';
import { PersistentOram } from '../oram/persistent/persistent-oram.js';
import { LinearOram, type Scratch } from '../oram/linear.js';
import { closedExtents, pageCount } from '../table/layout.js';
import { lengthPrefixed, RowBuffer, RowCodec } from '../table/codecs/row-codec.js';
import { scanWithin, type TableReader } from '../table/scan.js';
import type { ColumnType, Row, Value } from '../table/schema.js';
import { widestRow, type Shape } from '../table/shape.js';
import { utf8Length } from '../table/types/text.js';
import type { SlotBatch } from '../operators/slots/batch.js';
import type { RecordCodec } from '../operators/slots/records.js';
import {
  indexLayout,
  persistentSpillRoom,
  MAX_INDEX_KEY_BYTES,
  smallRootBytes,
} from '../plan/persistent.js';
import type { IndexLayout, IndexTree } from '../plan/persistent.js';
import { slotSize } from '../plan/slot-size.js';
import { scheduleSort } from '../plan/sort.js';
import { blocksOf, type PersistentPlace } from './slot-array.js';
import { Slots } from './slots.js';
import { ASCENDING, ObliviousSort } from '../operators/sort/sort.js';

interface PlacedRow {
  position: number;
  row: Row;
}

const POSITION_BYTES = 8;
const LAST_CODE_POINT = 0x10ffff;

/**
 * Indexes the table's closed pages. `leastFenceBytes` is given when a write builds an index anew: a
 * key that is too long must not stop that, and the keys' lengths must not show what the write did.
 */
export async function buildIndex(
  place: PersistentPlace,
  table: TableReader,
  column: number,
  budget: number,
  leastFenceBytes?: number,
): Promise<IndexLayout> {
  const shape = table.layout.changes?.baseShape ?? table.layout.shape;
  const closed = { ...table.layout, extents: closedExtents(table.layout) };
  const pages = pageCount(closed);
  const keyCodec = new RowCodec([table.types[column]]);
  const size = slotSize(shape, shape.rows, 0, persistentSpillRoom(budget));
  const sortedSize = slotSize(shape, shape.rows, POSITION_BYTES, persistentSpillRoom(budget));
  // The last pass runs while the ORAM is built, in half of the budget.
  const memory = { loading: 0.55 * budget, alone: 0.75 * budget, output: 0.3 * budget };
  const schedule = scheduleSort(sortedSize, pages * shape.rowsPerPage, shape.rows, memory);
  const order = { directions: [ASCENDING], key: ({ row }: PlacedRow) => [row[column]] };
  const records = placedRecords(table.types, POSITION_BYTES);
  const sort = new ObliviousSort(place.scratch, 'rows', schedule, records, order);

  let widestKey = keyCodec.rowBytes([null]);
  async function* batches(): AsyncGenerator<SlotBatch<PlacedRow>> {
    for await (const page of scanWithin({ ...table, layout: closed }, budget)) {
      const items = Array.from(page.rowNumbers(), (number) => {
        const row = page.row(number);
        widestKey = Math.max(widestKey, keyCodec.rowBytes([row[column]]));
        return { position: page.positionOf(number), row };
      });
      yield { slots: shape.rowsPerPage, items };
    }
  }
  await sort.load(batches());
  // The longest key decides this refusal and the fences' width. The threat model lists both.
  if (widestKey > MAX_INDEX_KEY_BYTES && leastFenceBytes === undefined) {
    throw new InputError(`a value of ${widestKey} bytes is too long to index: the limit is 1,024`);
  }

  if (leastFenceBytes !== undefined) {
    widestKey = Math.max(leastFenceBytes, mostKeyBytes(table.types[column], shape));
  }
  const fenceWidth = Math.min(widestKey, MAX_INDEX_KEY_BYTES);
  const layout = indexLayout(size, schedule.keep, fenceWidth, place.oram.memory);
  const { leaves, directory, fanout, fenceBytes } = layout;
  const counts = [leaves.groups, ...directory.map((level) => level.blocks)];
  const levels = counts.map(
    (fences, level) => new FenceLevel(place.scratch, level, fences, layout, keyCodec, budget),
  );
  // An empty slot sorts last, as NULL does, so NULL is a true fence for a leaf that ends with one.
  const leafSlots = new Slots(placedRecords(table.types, 0), size, ({ position }) => position + 1);
  const leafBlocks = (): AsyncIterable<Uint8Array> =>
    blocksOf(leaves, leafSlots, sort.items(), (last) =>
      levels[0].add(fenceFor(last?.row[column] ?? null, fenceBytes)),
    );
  async function* nodeBlocks(level: number): AsyncGenerator<Uint8Array> {
    for await (const node of levels[level].nodes()) {
      await levels[level + 1].add(keyCodec.read(node, (fanout - 1) * fenceBytes)[0]);
      yield node.bytes;
    }
  }
  await PersistentOram.create(
    { ...place.oram, geometries: [leaves.oram, ...directory], scratch: place.scratch },
    [leafBlocks, ...directory.map((_, level) => () => nodeBlocks(level))],
  );
  await place.blobs.write('root', levels.at(-1)!.asRoot());
  await place.blobs.write('spill', leafSlots.spill.save());
  return { ...layout, pages, hasPositions: true };
}

/** A bound on an encoded key that follows from the shape: a text may take up the widest row. */
export function mostKeyBytes(type: ColumnType, shape: Shape): number {
  return type === 'text' ? widestRow(shape) : new RowCodec([type]).rowBytes([null]);
}

/** A leaf's slot has the position in its header, so there `positionBytes` is 0. */
function placedRecords(
  types: readonly ColumnType[],
  positionBytes: number,
): RecordCodec<PlacedRow> {
  const codec = new RowCodec(types);
  return {
    size: ({ row }) => positionBytes + codec.rowBytes(row),
    write({ position, row }, out, at) {
      if (positionBytes > 0) out.view.setFloat64(at, position, true);
      codec.write(row, out, at + positionBytes);
    },
    read: (from, at) => ({
      position: from.view.getFloat64(at, true),
      row: codec.read(from, at + positionBytes),
    }),
  };
}

/** The key, or if it is too long a shorter text that comes after it. */
function fenceFor(key: Value, fenceBytes: number): Value {
  if (typeof key !== 'string' || 1 + lengthPrefixed(utf8Length(key)) <= fenceBytes) return key;
  // The NULL bit and the length take three bytes, and a character four at most.
  const points = [...key.slice(0, fenceBytes)].slice(0, Math.floor((fenceBytes - 3) / 4));
  while (points.length > 0) {
    const next = points.pop()!.codePointAt(0)! + 1;
    if (next > LAST_CODE_POINT) continue;
    return points.join('') + String.fromCodePoint(next === 0xd800 ? 0xe000 : next);
  }
  return null;
}

/** One level's fences, which wait in scratch objects while the level below is built. */
class FenceLevel {
  readonly #chunk: RowBuffer;
  readonly #chunkFences: number;
  readonly #remote: LinearOram;
  #added = 0;

  constructor(
    scratch: Scratch,
    level: number,
    private readonly fences: number,
    private readonly layout: IndexTree,
    private readonly codec: RowCodec,
    budget: number,
  ) {
    const { fanout, fenceBytes } = layout;
    const fitting = Math.max(layout.rootFences, smallRootBytes(budget) / fenceBytes);
    this.#chunkFences = fanout * Math.ceil(fitting / fanout);
    this.#chunk = new RowBuffer(new Uint8Array(this.#chunkFences * fenceBytes));
    const chunks = Math.ceil(fences / this.#chunkFences);
    this.#remote = new LinearOram(scratch, `fences${level}`, chunks, this.#chunk.bytes.length);
  }

  async add(fence: Value): Promise<void> {
    if (this.#added > 0 && this.#added % this.#chunkFences === 0) await this.#store();
    this.#write(fence);
  }

  async *nodes(): AsyncGenerator<RowBuffer> {
    const { fanout, fenceBytes } = this.layout;
    while (this.#added % fanout !== 0) this.#write(null);
    await this.#store();
    const nodeBytes = fanout * fenceBytes;
    let left = this.#added / fanout;
    for await (const [, chunk] of this.#remote.readEach(0)) {
      for (let at = 0; at < chunk.length && left > 0; at += nodeBytes) {
        left--;
        yield new RowBuffer(chunk.subarray(at, at + nodeBytes));
      }
    }
    await this.#remote.destroy();
  }

  /** The top level fits in one chunk. */
  asRoot(): Uint8Array {
    return this.#chunk.bytes.subarray(0, this.fences * this.layout.fenceBytes);
  }

  #write(fence: Value): void {
    const at = (this.#added++ % this.#chunkFences) * this.layout.fenceBytes;
    this.codec.write([fence], this.#chunk, at);
  }

  #store(): Promise<void> {
    return this.#remote.write(Math.ceil(this.#added / this.#chunkFences) - 1, this.#chunk.bytes);
  }
}
