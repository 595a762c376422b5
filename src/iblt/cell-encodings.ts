/** The two ways to write a table's cells. docs/format-iblt.md gives both byte by byte. */
import { malformed, type ByteReader, type ByteWriter } from './byte-stream.js';
import type { CellLayout } from './entry.js';
import type { IbltParameters } from './options.js';
import type { Table } from './table.js';
import { byteAt, readBytes, xorByte, xorBytes } from './words.js';

export interface CellEncoding {
  write(table: Table, out: ByteWriter): void;
  /** Fills the empty `table`, consuming all of `input`. */
  read(table: Table, input: ByteReader): void;
}

/** A sum carries into the bytes after its value; XOR leaves them zero. */
export function fixedCellBytes({ form }: IbltParameters, layout: CellLayout): number {
  return form === 'sum' ? layout.cellBytes : layout.usedBytes;
}

export const fixedEncoding: CellEncoding = {
  write({ cells, layout, parameters }, out) {
    const width = fixedCellBytes(parameters, layout);
    for (let cell = 0; cell < cells.cells; cell++) {
      readBytes(cells.words, cell * layout.cellBytes, out.reserve(width));
    }
  },

  read({ cells, layout, parameters }, input) {
    const width = fixedCellBytes(parameters, layout);
    for (let cell = 0; cell < cells.cells; cell++) {
      xorBytes(cells.words, cell * layout.cellBytes, input.bytes(width));
    }
  },
};

const COUNT_BYTES = 4;
/** In either half of a cell's first byte: the number is too large, and follows as a varint. */
const LONG_NUMBER = 15;
/** In place of an overflow's only byte: all of its bytes follow. */
const LONG_OVERFLOW = 0x80;

export const compactEncoding: CellEncoding = {
  write(table, out) {
    const { cells, layout, parameters } = table;
    let next = 0;
    for (let cell = 0; cell < cells.cells; cell++) {
      if (table.isEmpty(cell)) continue;
      const gap = cell - next;
      const zigzag = ((cells.count(cell) << 1) ^ (cells.count(cell) >> 31)) >>> 0;
      next = cell + 1;
      out.byte((Math.min(gap, LONG_NUMBER) << 4) | Math.min(zigzag, LONG_NUMBER));
      if (gap >= LONG_NUMBER) out.varint(gap);
      if (zigzag >= LONG_NUMBER) out.varint(zigzag);
      const at = cell * layout.cellBytes;
      readBytes(cells.words, at + COUNT_BYTES, out.reserve(layout.usedBytes - COUNT_BYTES));
      if (parameters.form === 'sum') {
        writeOverflow(cells.words, at + layout.usedBytes, at + layout.cellBytes, out);
      }
    }
  },

  read({ cells, layout, parameters }, input) {
    const widen = (half: number): number => (half === LONG_NUMBER ? input.varint() : half);
    for (let cell = 0; input.remaining > 0; cell++) {
      const first = input.byte();
      cell += widen(first >>> 4);
      if (cell >= cells.cells) throw malformed('it has more cells than its header says');
      const zigzag = widen(first & 15);
      const at = cell * layout.cellBytes;
      cells.words[at / 4] = (zigzag >>> 1) ^ -(zigzag & 1);
      xorBytes(cells.words, at + COUNT_BYTES, input.bytes(layout.usedBytes - COUNT_BYTES));
      if (parameters.form === 'sum') {
        readOverflow(cells.words, at + layout.usedBytes, at + layout.cellBytes, input);
      }
    }
  },
};

function signFill(byte: number): number {
  return byte < 0x80 ? 0 : 0xff;
}

/**
 * The overflow is a signed number no larger than the cell's load, so one byte nearly always does.
 */
function writeOverflow(words: Int32Array, from: number, to: number, out: ByteWriter): void {
  const low = byteAt(words, from);
  let short = low !== LONG_OVERFLOW;
  for (let at = from + 1; at < to; at++) short &&= byteAt(words, at) === signFill(low);
  out.byte(short ? low : LONG_OVERFLOW);
  if (!short) readBytes(words, from, out.reserve(to - from));
}

function readOverflow(words: Int32Array, from: number, to: number, input: ByteReader): void {
  const low = input.byte();
  if (low === LONG_OVERFLOW) return xorBytes(words, from, input.bytes(to - from));
  for (let at = from; at < to; at++) xorByte(words, at, at === from ? low : signFill(low));
}
