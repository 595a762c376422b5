/**
 * A stack of cells that lives in the ORAM, but for its top `width` entries. Each cell links to the
 * one `width` places below it, so that one batch can pop that many, and a push costs no access.
 */
export class CellStack {
  size = 0;
  /** The top cell of each lane. Entry `i` of the stack is in lane `i % width`. */
  readonly tops: Uint32Array;

  constructor(width: number) {
    this.tops = new Uint32Array(width);
  }

  /** Gives the link for the cell to keep. */
  push(cell: number): number {
    const lane = this.size++ % this.tops.length;
    const link = this.tops[lane];
    this.tops[lane] = cell;
    return link;
  }

  /** Gives the lane of the top cell, whose link must take its place in `tops` once it is read. */
  pop(): number {
    return --this.size % this.tops.length;
  }
}
