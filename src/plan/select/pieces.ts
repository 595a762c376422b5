/** Rows enter an IBLT in pieces of one size, so that one wide row does not widen every cell. */
import { widestRow, worstTotal, type Shape } from '../../table/shape.js';

export interface PieceSize {
  /** A whole number of words. */
  bytes: number;
  /** Whether some rows take several pieces. If so, a piece's last byte says whether more follow. */
  cut: boolean;
  /** The most pieces that the selected rows can make. */
  total: number;
  /** How many of those can come after the first of their row. */
  extra: number;
  /** The most pieces that one page's rows can make. */
  perPage: number;
}

const WIDEST_PIECE = 1024;

/** The few piece sizes that move the fewest bytes, given `overhead` more bytes for each piece. */
export function pieceSizes(shape: Shape, bound: number, overhead: number): PieceSize[] {
  const widest = widestRow(shape);
  const sizes = new Set([...shape.widths.map((width) => width.bytes + 4), 32, 64, 128, 256, 512]);
  const candidates = [...sizes, Math.min(widest, WIDEST_PIECE)]
    .filter((bytes) => bytes <= Math.min(widest, WIDEST_PIECE))
    .map((bytes) => pieceSize(shape, bound, bytes));
  const moved = (size: PieceSize): number => size.total * (size.bytes + overhead);
  return candidates.sort((a, b) => moved(a) - moved(b)).slice(0, 2);
}

function pieceSize(shape: Shape, bound: number, bytes: number): PieceSize {
  const cut = bytes < widestRow(shape);
  const payload = cut ? bytes - 1 : bytes;
  const pieces = (width: number): number => Math.ceil(width / payload);
  const perPage = Math.min(
    worstTotal(shape, shape.rowsPerPage, pieces),
    shape.rowsPerPage + Math.floor(shape.rowBytesPerPage / payload),
  );
  const total = Math.max(1, worstTotal(shape, bound, pieces));
  const extra = worstTotal(shape, bound, (width) => pieces(width) - 1);
  return { bytes, cut, total, extra, perPage };
}
