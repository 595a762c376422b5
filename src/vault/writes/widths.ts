import { InputError } from '../../errors.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { MAX_ROW_BYTES, typesOf, type Column, type Row } from '../../table/schema.js';
import { formatBytes } from '../../units.js';

/** The error for a row of this many bytes, if it is past the limit. */
export function tooWide(bytes: number): InputError | undefined {
  if (bytes <= MAX_ROW_BYTES) return undefined;
  return new InputError(`a row would take more than the limit of ${formatBytes(MAX_ROW_BYTES)}`);
}

export function widestRowBytes(columns: readonly Column[], rows: readonly Row[]): number {
  const codec = new RowCodec(typesOf(columns));
  return rows.reduce((most, row) => Math.max(most, codec.rowBytes(row)), 0);
}
