import { CellArray } from '../../iblt/cells.js';
import type { OramRequest } from '../../oram/scratch.js';
import { CellStack } from './cell-stack.js';
import { keyedPositions } from './positions.js';
import { LINK_BYTES, type ClassicSchedule } from '../../plan/select/classic.js';

export interface ListedPiece {
  key: number;
  value: Uint8Array;
}

/** Changes the cell that is being accessed. `subject` is a visit's lane, or the number of the piece to delete. */
type CellChange = (cell: number, subject: number) => void;

/** One access. A batch has many, so it holds no closure and asks for no copy of the block. */
class Access implements OramRequest {
  readonly noAnswer = true;

  constructor(
    readonly address: number,
    private readonly subject: number,
    private readonly current: Uint8Array,
    private readonly change: CellChange,
  ) {}

  update(block: Uint8Array): void {
    this.current.set(block);
    this.change(this.address, this.subject);
    block.set(this.current);
  }
}

/**
 * The paper's listEntries, a batch of ORAM accesses at a time. It decides what each batch is for,
 * never whether there is one.
 *
 * A round visits the cells that had count 1 when it began, and deletes the pieces found there from
 * their other cells. Counts only fall, so a cell reaches 1, and is pushed on a stack,
 * once at most. That makes
 * one visit a cell and `hashes - 1` deletions a piece in all. Every batch of a round is full but
 * two: the one that ends its visits, and the one that ends its deletions.
 */
export class Peeler {
  /** Pieces are numbered as they are listed. `takeListed` has given those below this number. */
  taken = 0;
  #listed = 0;
  /** The first piece that is still to be deleted from some cells, and from how many it has been. */
  #deleting = 0;
  #deletedFrom = 0;
  /** The last pieces listed, in a ring, and the cell from which each came. */
  readonly #pieces: CellArray;
  readonly #homes: Uint32Array;
  /** The keys listed in this batch, which can visit several cells of one piece. */
  readonly #justListed = new Set<number>();
  #thisRound: CellStack;
  #nextRound: CellStack;
  /** A copy of the block that is being accessed: a cell, and its link. */
  readonly #block: Uint8Array;
  readonly #cell: CellArray;
  readonly #link: Uint32Array;

  constructor(
    private readonly schedule: Pick<ClassicSchedule, 'hashes' | 'cells' | 'pieces' | 'peeling'>,
    private readonly hashKey: Uint8Array,
  ) {
    const { pieces, peeling } = schedule;
    const cellBytes = CellArray.cellBytes(pieces.bytes);
    this.#block = new Uint8Array(cellBytes + LINK_BYTES);
    this.#cell = new CellArray(1, pieces.bytes, this.#block.subarray(0, cellBytes));
    this.#link = new Uint32Array(this.#block.buffer, cellBytes, 1);
    this.#pieces = new CellArray(peeling.heldPieces, pieces.bytes);
    this.#homes = new Uint32Array(peeling.heldPieces);
    this.#thisRound = new CellStack(peeling.batch);
    this.#nextRound = new CellStack(peeling.batch);
  }

  /** The ORAM's first contents: each cell, with those of count 1 already on the stack. */
  async *linked(cells: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let address = 0;
    for await (const cell of cells) {
      this.#block.set(cell);
      this.#pushIfPure(address++);
      yield this.#block;
    }
  }

  /**
   * The accesses of the next batch, which the ORAM pads. Deletions go first, so a visit never finds
   * a piece that an earlier batch listed, and the pieces in memory stay few.
   */
  nextBatch(): OramRequest[] {
    const { batch } = this.schedule.peeling;
    if (this.#thisRound.size === 0 && this.#deleting === this.#listed) {
      [this.#thisRound, this.#nextRound] = [this.#nextRound, this.#thisRound];
    }
    this.#justListed.clear();
    const accesses = this.#nextDeletions(batch);
    while (accesses.length < batch && this.#thisRound.size > 0) {
      const lane = this.#thisRound.pop();
      accesses.push(new Access(this.#thisRound.tops[lane], lane, this.#block, this.#visit));
    }
    return accesses;
  }

  /** Up to `most` of the listed pieces that have not been taken yet. Read them before the next batch. */
  takeListed(most: number): Iterable<ListedPiece> {
    const first = this.taken;
    this.taken = Math.min(first + most, this.#listed);
    return this.#piecesBetween(first, this.taken);
  }

  *#piecesBetween(first: number, end: number): Generator<ListedPiece> {
    for (let piece = first; piece < end; piece++) {
      const place = this.#placeOf(piece);
      yield { key: this.#pieces.key(place), value: this.#pieces.value(place).slice() };
    }
  }

  #nextDeletions(most: number): Access[] {
    const accesses: Access[] = [];
    while (accesses.length < most && this.#deleting < this.#listed) {
      const piece = this.#deleting;
      const place = this.#placeOf(piece);
      const cells = keyedPositions(this.hashKey, this.schedule, this.#pieces.key(place), 1);
      const others = cells.filter((cell) => cell !== this.#homes[place]);
      const now = others.subarray(this.#deletedFrom, this.#deletedFrom + most - accesses.length);
      for (const cell of now) accesses.push(new Access(cell, piece, this.#block, this.#delete));
      this.#deletedFrom = (this.#deletedFrom + now.length) % others.length;
      if (this.#deletedFrom === 0) this.#deleting++;
    }
    return accesses;
  }

  readonly #visit: CellChange = (cell, lane) => {
    this.#thisRound.tops[lane] = this.#link[0];
    const key = this.#cell.key(0);
    if (this.#cell.count(0) !== 1 || this.#justListed.has(key)) return;
    this.#justListed.add(key);
    const piece = this.#listed++;
    const place = this.#placeOf(piece);
    this.#pieces.words.set(this.#cell.words, place * this.#pieces.cellWords);
    this.#homes[place] = cell;
    this.#delete(cell, piece);
  };

  readonly #delete: CellChange = (cell, piece) => {
    const place = this.#placeOf(piece);
    const { words } = this.#pieces;
    const value = this.#pieces.value(place).byteOffset / words.BYTES_PER_ELEMENT;
    this.#cell.toggle(0, this.#pieces.key(place), words, value, -1);
    this.#pushIfPure(cell);
  };

  #pushIfPure(cell: number): void {
    if (this.#cell.count(0) === 1) this.#link[0] = this.#nextRound.push(cell);
  }

  #placeOf(piece: number): number {
    return piece % this.#homes.length;
  }
}
