/** Builds an index: the table's rows, sorted obliviously by one column, under a static B-tree. */
import { InputError } from '../errors.js';
import { LastingOram } from '../oram/lasting.js';
import { LinearOram, type Scratch } from '../oram/linear.js';
import { pageCount } from '../table/layout.js';
import { RowBuffer, RowCodec } from '../table/row-codec.js';
import { scanWithin, type TableReader } from '../table/scan.js';
import type { Row, Value } from '../table/schema.js';
import type { Batch } from '../operators/batch.js';
import { rowRecords } from '../operators/records.js';
import {
  indexLayout,
  lastingSpillRoom,
  MAX_INDEX_KEY_BYTES,
  smallRootBytes,
} from '../plan/lasting.js';
import type { IndexLayout } from '../plan/lasting.js';
import { slotSize } from '../plan/slot-size.js';
import { scheduleSort } from '../plan/sort.js';
import { blocksOf, type LastingPlace } from './slot-array.js';
import { Slots } from './slots.js';
import { ASCENDING, ObliviousSort } from '../operators/sort/sort.js';

export async function buildIndex(
  place: LastingPlace,
  table: TableReader,
  column: number,
  budget: number,
): Promise<IndexLayout> {
  const { shape } = table.layout;
  const keyCodec = new RowCodec([table.types[column]]);
  const size = slotSize(shape, shape.rows, 0, lastingSpillRoom(budget));
  const slots = pageCount(table.layout) * shape.rowsPerPage;
  // The last pass runs while the ORAM is built, in half of the budget.
  const memory = { loading: 0.55 * budget, alone: 0.75 * budget, output: 0.3 * budget };
  const schedule = scheduleSort(size, slots, shape.rows, memory);
  const order = { directions: [ASCENDING], key: (row: Row) => [row[column]] };
  const records = rowRecords(table.types);
  const sort = new ObliviousSort(place.scratch, 'rows', schedule, records, order);

  let widestKey = 1;
  async function* pages(): AsyncGenerator<Batch<Row>> {
    for await (const page of scanWithin(table, budget)) {
      const items = [...page.rows()];
      for (const row of items) widestKey = Math.max(widestKey, keyCodec.rowBytes([row[column]]));
      yield { slots: shape.rowsPerPage, items };
    }
  }
  await sort.load(pages());
  if (widestKey > MAX_INDEX_KEY_BYTES) {
    throw new InputError(`a value of ${widestKey} bytes is too long to index: the limit is 1,024`);
  }

  const layout = indexLayout(size, schedule.keep, widestKey, place.oram.memory);
  const { leaves, directory, fanout, fenceBytes } = layout;
  const counts = [leaves.groups, ...directory.map((level) => level.blocks)];
  const levels = counts.map(
    (fences, level) => new FenceLevel(place.scratch, level, fences, layout, keyCodec, budget),
  );
  // An empty slot sorts last, as NULL does, so NULL is a true fence for a leaf that ends with one.
  const leafSlots = new Slots(records, size);
  const leafBlocks = (): AsyncIterable<Uint8Array> =>
    blocksOf(leaves, leafSlots, sort.items(), (last) => levels[0].add(last?.[column] ?? null));
  async function* nodeBlocks(level: number): AsyncGenerator<Uint8Array> {
    for await (const node of levels[level].nodes()) {
      await levels[level + 1].add(keyCodec.read(node, (fanout - 1) * fenceBytes)[0]);
      yield node.bytes;
    }
  }
  await LastingOram.create(
    { ...place.oram, geometries: [leaves.oram, ...directory], scratch: place.scratch },
    [leafBlocks, ...directory.map((_, level) => () => nodeBlocks(level))],
  );
  await place.blobs.write('root', levels.at(-1)!.asRoot());
  await place.blobs.write('spill', leafSlots.spill.save());
  return layout;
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
    private readonly layout: IndexLayout,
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
    let left = this.#added / fanout;
    for await (const [, chunk] of this.#remote.readEach(0)) {
      for (let at = 0; at < chunk.length && left > 0; left--) {
        yield new RowBuffer(chunk.subarray(at, (at += fanout * fenceBytes)));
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
