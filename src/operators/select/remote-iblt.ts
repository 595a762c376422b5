/** The scan of the `classic` plan: an IBLT in sealed remote blocks, updated a batch at a time. */
import { randomPermutation } from '../../crypto/random.js';
import { generateKey } from '../../crypto/sealer.js';
import { CellArray } from '../../iblt/cells.js';
import { LinearOram, type Scratch } from '../../oram/linear.js';
import { keyedPositions } from './positions.js';
import type { ClassicSchedule } from '../../plan/select/classic.js';
import { BLOCKS_AHEAD } from '../../plan/select/insertion.js';

/**
 * Records are numbered from 0, and a record's number is its key. The blocks that a batch touches
 * follow from those numbers and a fresh hash key; whether a record is real only changes what is
 * written inside them.
 */
export class RemoteIblt {
  readonly hashKey = generateKey();
  /** How many records were real. */
  inserted = 0;
  readonly #blocks: LinearOram;
  readonly #versions: Uint32Array;
  #records = 0;
  /** The batch under way: its real records' pieces, and their places in the batch. */
  #pieces: Int32Array;
  #places: Uint32Array;
  #real = 0;

  constructor(
    private readonly schedule: ClassicSchedule,
    private readonly scratch: Scratch,
  ) {
    const { blocks, cellsPerBlock, pieces, batchRecords } = schedule;
    const blockBytes = cellsPerBlock * CellArray.cellBytes(pieces.bytes);
    this.#blocks = new LinearOram(scratch, 'iblt', blocks, blockBytes);
    this.#versions = new Uint32Array(blocks);
    this.#places = new Uint32Array(Math.min(batchRecords, pieces.total));
    this.#pieces = new Int32Array((this.#places.length * pieces.bytes) / 4);
  }

  async create(): Promise<void> {
    const empty = new Uint8Array(this.#blocks.blockBytes);
    for (let block = 0; block < this.schedule.blocks; block++) {
      await this.#blocks.write(block, empty);
    }
    await this.scratch.channel.flush();
  }

  /** Makes the next record a real one. If that ends a batch, the promise must be awaited. */
  insert(piece: Int32Array): Promise<void> | undefined {
    const { batchRecords } = this.schedule;
    this.#pieces.set(piece, this.#real * piece.length);
    this.#places[this.#real] = this.#records % batchRecords;
    this.#real++;
    this.#records++;
    this.inserted++;
    return this.#records % batchRecords === 0 ? this.#apply() : undefined;
  }

  /** Makes dummies of the records before `record` that are still to come. Their batches are sent. */
  async passTo(record: number): Promise<void> {
    const { batchRecords } = this.schedule;
    while (this.#records < record) {
      const batchEnd = (Math.floor(this.#records / batchRecords) + 1) * batchRecords;
      this.#records = Math.min(record, batchEnd);
      if (this.#records === batchEnd) await this.#apply();
    }
  }

  /** Ends the last batch, and lets go of the batch's memory. */
  async finish(): Promise<void> {
    const { batchRecords } = this.schedule;
    await this.passTo(Math.ceil(this.#records / batchRecords) * batchRecords);
    this.#pieces = new Int32Array(0);
    this.#places = new Uint32Array(0);
  }

  /** Every cell, in order. */
  async *cells(): AsyncGenerator<Uint8Array> {
    const { cells, cellsPerBlock, pieces } = this.schedule;
    const cellBytes = CellArray.cellBytes(pieces.bytes);
    const blocks = this.#blocks.readEach(BLOCKS_AHEAD, (block) => this.#versions[block]);
    for await (const [block, bytes] of blocks) {
      const count = Math.min(cellsPerBlock, cells - block * cellsPerBlock);
      this.scratch.channel.announce({ slots: count });
      for (let i = 0; i < count; i++) yield bytes.subarray(i * cellBytes, (i + 1) * cellBytes);
    }
  }

  destroy(): Promise<void> {
    return this.#blocks.destroy();
  }

  async #apply(): Promise<void> {
    const { batchRecords, hashes, cellsPerBlock, pieces } = this.schedule;
    const { channel } = this.scratch;
    channel.announce({ slots: batchRecords });
    const first = this.#records - batchRecords;
    const positions = keyedPositions(this.hashKey, this.schedule, first, batchRecords);

    // Chains the real updates by block. Update `u` is hash `u % hashes` of real record `u / hashes`.
    const cellOf = (update: number): number =>
      positions[this.#places[Math.floor(update / hashes)] * hashes + (update % hashes)];
    const latest = new Map<number, number>();
    const earlier = new Int32Array(this.#real * hashes);
    for (let update = 0; update < earlier.length; update++) {
      const block = Math.floor(cellOf(update) / cellsPerBlock);
      earlier[update] = latest.get(block) ?? -1;
      latest.set(block, update);
    }

    const versionOf = (block: number): number => this.#versions[block];
    const touched = this.#touchedBlocks(positions);
    for await (const [block, bytes] of this.#blocks.readEach(BLOCKS_AHEAD, versionOf, touched)) {
      channel.announce({ slots: Math.ceil(batchRecords / touched.length) });
      const cells = new CellArray(cellsPerBlock, pieces.bytes, bytes);
      for (let update = latest.get(block) ?? -1; update >= 0; update = earlier[update]) {
        const record = Math.floor(update / hashes);
        const key = first + this.#places[record];
        const piece = (record * pieces.bytes) / 4;
        cells.toggle(cellOf(update) % cellsPerBlock, key, this.#pieces, piece, 1);
      }
      await this.#blocks.write(block, bytes, ++this.#versions[block]);
    }
    await channel.flush();
    this.#real = 0;
  }

  /** The blocks of all the batch's cells, padded with random others to the fixed number. */
  #touchedBlocks(positions: Uint32Array): Uint32Array {
    const { blocks, touched, cellsPerBlock } = this.schedule;
    if (touched === blocks) return Uint32Array.from({ length: blocks }, (_, block) => block);
    const chosen = new Set(positions.map((cell) => Math.floor(cell / cellsPerBlock)));
    if (chosen.size < touched) {
      for (const block of randomPermutation(blocks)) if (chosen.size < touched) chosen.add(block);
    }
    return Uint32Array.from(chosen).sort();
  }
}
