/** Runs the `segmented` plan. Every loop that sends a request counts by the schedule alone. */
import { generateKey } from '../../crypto/sealer.js';
import { CellArray, peelInPlace } from '../../iblt/cells.js';
import { LinearOram } from '../../oram/linear.js';
import { release } from '../../store/buffers.js';
import type { Page } from '../../table/codecs/page.js';
import { RowBuffer } from '../../table/codecs/row-codec.js';
import { readRuns } from '../../table/scan.js';
import type { Row } from '../../table/schema.js';
import { widestRow } from '../../table/shape.js';
import { Backlog } from './backlog.js';
import type { SlotBatch } from '../slots/batch.js';
import { shuffledRuns, partitionSizes } from '../../plan/select/partitions.js';
import { PieceCutter, PieceJoiner } from './pieces.js';
import { keyedPositions } from './positions.js';
import type { SegmentedSchedule } from '../../plan/select/segmented.js';
import type { Selection } from './selection.js';

export async function* selectSegmented(
  schedule: SegmentedSchedule,
  selection: Selection,
): AsyncGenerator<SlotBatch<Row>> {
  const segments = new Segments(schedule, selection);
  await segments.fill();
  selection.scanEnded();
  yield* segments.retrieve();
}

class Segments {
  readonly #hashKey = generateKey();
  readonly #buffer: RowBuffer;
  readonly #cells: CellArray;
  readonly #remote: LinearOram;
  readonly #backlog: Backlog;
  /** The segment that is being filled, its keys' cells, and its next key: the pieces in it so far. */
  #segment = 0;
  #cellsOfKeys: Uint32Array = new Uint32Array(0);
  #key = 0;

  constructor(
    private readonly schedule: SegmentedSchedule,
    private readonly selection: Selection,
  ) {
    const { segment, pieces, blocksPerSegment, blockBytes } = schedule;
    this.#buffer = new RowBuffer(new Uint8Array(blocksPerSegment * blockBytes));
    const used = segment.cells * CellArray.cellBytes(pieces.bytes);
    this.#cells = new CellArray(segment.cells, pieces.bytes, this.#buffer.bytes.subarray(0, used));
    const blocks = schedule.segments * blocksPerSegment;
    this.#remote = new LinearOram(selection.scratch, 'segments', blocks, blockBytes);
    this.#backlog = new Backlog(schedule.backlog * segment.capacity, pieces.bytes);
  }

  /** Scans partition by partition. */
  async fill(): Promise<void> {
    const { scan, partitions, segmentsPerPartition, backlog, segments, batchSlots, pieces } =
      this.schedule;
    const { capacity } = this.schedule.segment;
    const { table, select, leftOut } = this.selection;
    const cutter = new PieceCutter(table.types, pieces, widestRow(table.layout.shape));
    // One stream for all the partitions, so that reading goes on while a segment is written.
    const runs = readRuns(table, shuffledRuns(table.layout, scan.runPages, partitions), scan.ahead);
    this.#begin();
    for (const size of partitionSizes(table.layout, scan.runPages, partitions)) {
      const end = this.#segment + segmentsPerPartition;
      // What the partition can still take. Both fall with the matches, and decide no request.
      let room = segmentsPerPartition * capacity - this.#key + this.#backlog.room;
      let slots = backlog > 0 ? Infinity : batchSlots;
      for (let run = 0; run < size; run++) {
        for (const page of (await runs.next()).value as Iterable<Page>) {
          const rows = await select(page);
          this.#announceCellWork(pieces.perPage);
          for (let i = 0; i < rows.length; i++) {
            slots--;
            room -= cutter.start(page, rows[i]);
            if (slots < 0 || room < 0) {
              leftOut(rows.length - i);
              break;
            }
            while (cutter.next()) {
              // A secret decides whether a segment is stored here or after the loops. That cannot
              // show: a partition with several segments is a single page, so no read comes between.
              if (this.#key === capacity && this.#segment + 1 < end) await this.#store();
              if (this.#key < capacity) this.#insert(cutter.words, 0);
              else this.#backlog.push(cutter.words);
            }
          }
        }
      }
      while (this.#segment < end) await this.#store();
    }
    while (this.#segment < segments) await this.#store();
    this.#backlog.release();
    await this.selection.scratch.channel.flush();
  }

  /** Reads every block in order, and peels each segment in memory. */
  async *retrieve(): AsyncGenerator<SlotBatch<Row>> {
    const { blocksPerSegment, blockBytes, segment, segmentsPerPartition, batchSlots, pieces } =
      this.schedule;
    const { table, peelingFailed } = this.selection;
    const joiner = new PieceJoiner(table.types, pieces, widestRow(table.layout.shape));
    const cellOfKey = new Uint32Array(segment.capacity);
    let sound = true;
    const ofOnePage: Row[] = [];
    for await (const [block, bytes] of this.#remote.readEach(this.schedule.blocksAhead)) {
      this.#buffer.bytes.set(bytes, (block % blocksPerSegment) * blockBytes);
      release(bytes);
      if ((block + 1) % blocksPerSegment !== 0) continue;
      const index = Math.floor(block / blocksPerSegment);
      const positions = this.#positions(index);
      this.#announceCellWork(this.schedule.segment.capacity);
      const { listed, complete } = peelInPlace(this.#cells, segment.hashes, positions, cellOfKey);
      release(positions);
      if (!complete) peelingFailed();
      // Once a piece is lost, the rest no longer join into rows.
      sound &&= complete;
      const rows = this.#rows(joiner, cellOfKey.subarray(0, sound ? listed : 0));
      if (segmentsPerPartition === 1) {
        yield { slots: batchSlots, items: rows };
        continue;
      }
      for (const row of rows) ofOnePage.push(row);
      if ((index + 1) % segmentsPerPartition === 0)
        yield { slots: batchSlots, items: ofOnePage.splice(0) };
    }
    await this.#remote.destroy();
  }

  *#rows(joiner: PieceJoiner, cells: Uint32Array): Generator<Row> {
    const cellBytes = CellArray.cellBytes(this.schedule.pieces.bytes);
    for (const cell of cells) {
      const row = joiner.add(this.#buffer, cell * cellBytes + CellArray.cellBytes(0));
      if (row) yield row;
    }
  }

  #insert(words: Int32Array, start: number): void {
    const { hashes } = this.schedule.segment;
    this.#cells.insert(this.#key++, hashes, this.#cellsOfKeys, words, start);
  }

  /** Each of `count` pieces is added to, or taken from, one cell for each hash. */
  #announceCellWork(count: number): void {
    const { segment, pieces } = this.schedule;
    const cellBytes =
      segment.hashes * Math.min(count, pieces.total) * CellArray.cellBytes(pieces.bytes);
    this.selection.scratch.channel.announce({ cellBytes });
  }

  #positions(index: number): Uint32Array {
    const { segment } = this.schedule;
    return keyedPositions(this.#hashKey, segment, index * segment.capacity, segment.capacity);
  }

  /** Starts a segment with the pieces that have waited. */
  #begin(): void {
    const backlog = this.#backlog;
    this.#cellsOfKeys = this.#positions(this.#segment);
    this.#key = 0;
    if (this.schedule.backlog > 0) this.#announceCellWork(this.schedule.segment.capacity);
    while (backlog.size > 0 && this.#key < this.schedule.segment.capacity) {
      this.#insert(backlog.words, backlog.shift());
    }
  }

  /** Writes the segment, and begins the next. */
  async #store(): Promise<void> {
    const { segments, blocksPerSegment, blockBytes } = this.schedule;
    release(this.#cellsOfKeys);
    for (let i = 0; i < blocksPerSegment; i++) {
      const block = this.#buffer.bytes.subarray(i * blockBytes, (i + 1) * blockBytes);
      await this.#remote.write(this.#segment * blocksPerSegment + i, block);
    }
    this.#buffer.bytes.fill(0);
    this.#segment++;
    if (this.#segment < segments) this.#begin();
  }
}
