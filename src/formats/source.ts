import type { Column, Row } from '../table/schema.js';
import type { TableMemory } from './inference/remembered.js';

/** An input that has been read once, whole, to settle its columns, and can be read again. */
export interface TableSource {
  columns: Column[];
  /** The names of those that the input does not have. It gives them NULL. */
  absent: string[];
  rowCount: number;
  /** No row is wider, as `RowCodec.rowBytes` counts. It may be loose while it is under 16 KiB. */
  widestRow: number;
  /** Each guess that was made, as a sentence that names the flag that overrides it. */
  notes: string[];
  /** What the table should remember, once it has these rows. */
  remembered: TableMemory;
  /** The rows, in small batches. Throws `InputError` if the input has changed since. */
  batches(): AsyncIterable<Row[]> | Iterable<Row[]>;
}

/** Sealed storage for input that cannot be read twice. All writes come before the first read. */
export interface Spool {
  write(chunk: Uint8Array): Promise<void>;
  read(): AsyncIterable<Uint8Array>;
}
