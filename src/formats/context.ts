import type { Column } from '../table/schema.js';
import type { TableMemory } from './inference/remembered.js';
import type { Spool } from './source.js';

/** What the readers get from the vault, beside the user's options. */
export interface ReadContext {
  spool: Spool;
  signal?: AbortSignal;
  /** The columns of an existing table, which the input must fit. */
  into?: readonly Column[];
  /** What that table remembers of its earlier files. */
  remembered?: TableMemory;
  /** Whether the input may widen that table's types, and add columns or leave them out. */
  alter?: boolean;
  /** That table's columns that have a default, so that the input may leave them out. */
  defaulted?: readonly string[];
  /** The memory budget in bytes. */
  budget?: number;
  /** Wraps an input that is a stream, before it is read. */
  watch?: <T>(stream: AsyncIterable<T>) => AsyncIterable<T>;
  /** Called during each pass, counting from 0 again in the next. */
  onProgress?: (bytesRead: number, totalBytes: number | undefined) => void;
}
