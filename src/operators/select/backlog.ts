import { asWords } from '../../iblt/words.js';
import { free, releasable } from '../../store/buffers.js';

/** Pieces that wait for a segment with room, first in, first out. */
export class Backlog {
  readonly words: Int32Array;
  size = 0;
  readonly #pieceWords: number;
  #first = 0;

  constructor(
    private readonly capacity: number,
    pieceBytes: number,
  ) {
    this.words = asWords(releasable(new Uint8Array(capacity * pieceBytes)));
    this.#pieceWords = pieceBytes / 4;
  }

  get room(): number {
    return this.capacity - this.size;
  }

  push(piece: Int32Array): void {
    if (this.room === 0) throw new RangeError('the backlog is full');
    // It is rarely near full, and memory that is never touched is never resident.
    if (this.size === 0) this.#first = 0;
    this.words.set(piece, ((this.#first + this.size++) % this.capacity) * this.#pieceWords);
  }

  /** Takes the oldest piece, and returns where in `words` it lies until the next `push`. */
  shift(): number {
    const start = this.#first * this.#pieceWords;
    this.#first = (this.#first + 1) % this.capacity;
    this.size--;
    return start;
  }

  release(): void {
    free(this.words);
  }
}
