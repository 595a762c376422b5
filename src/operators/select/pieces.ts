/** Cuts rows into the pieces that an IBLT holds, and joins them again. */
import type { Page } from '../../table/codecs/page.js';
import { RowBuffer, RowCodec } from '../../table/codecs/row-codec.js';
import type { ColumnType, Row } from '../../table/schema.js';
import type { PieceSize } from '../../plan/select/pieces.js';

/** Gives one row's pieces in turn, through one buffer. */
export class PieceCutter {
  /** The piece that `next` last gave. */
  readonly words: Int32Array;
  readonly #piece: Uint8Array;
  readonly #row: RowBuffer;
  readonly #codec: RowCodec;
  #at = 0;
  #end = 0;

  constructor(
    types: readonly ColumnType[],
    private readonly size: PieceSize,
    widestRow: number,
  ) {
    this.#codec = new RowCodec(types);
    this.#piece = new Uint8Array(size.bytes);
    this.words = new Int32Array(this.#piece.buffer);
    this.#row = new RowBuffer(size.cut ? new Uint8Array(widestRow) : this.#piece);
  }

  /**
   * Returns the number of pieces. What an earlier row left past this one's end stays: it is sealed,
   * and never read.
   */
  start(page: Page, row: number): number {
    this.#at = 0;
    this.#end = this.#codec.copy(page, row, this.#row, 0);
    return this.size.cut ? Math.ceil(this.#end / (this.size.bytes - 1)) : 1;
  }

  /** Puts the row's next piece in `words`. False if it has no more. */
  next(): boolean {
    if (this.#at >= this.#end) return false;
    if (!this.size.cut) {
      this.#at = this.#end;
      return true;
    }
    const payload = this.size.bytes - 1;
    this.#piece.set(this.#row.bytes.subarray(this.#at, this.#at + payload));
    this.#at += payload;
    this.#piece[payload] = Number(this.#at < this.#end);
    return true;
  }
}

/** Takes pieces in the order in which they were cut. */
export class PieceJoiner {
  readonly #row: RowBuffer;
  readonly #codec: RowCodec;
  #at = 0;

  constructor(
    types: readonly ColumnType[],
    private readonly size: PieceSize,
    widestRow: number,
  ) {
    this.#codec = new RowCodec(types);
    this.#row = new RowBuffer(new Uint8Array(widestRow + size.bytes));
  }

  /** The row that this piece ends, if it ends one. */
  add(from: RowBuffer, start: number): Row | undefined {
    const payload = this.size.bytes - 1;
    const more = this.size.cut && from.bytes[start + payload] === 1;
    if (!more && this.#at === 0) return this.#codec.read(from, start);
    this.#row.bytes.set(from.bytes.subarray(start, start + payload), this.#at);
    this.#at = more ? this.#at + payload : 0;
    return more ? undefined : this.#codec.read(this.#row, 0);
  }
}
