/** The options of `Vault.import` and `Vault.preview`. */
import type { ReadOptions } from '../../formats/options.js';
import type { WorkOptions } from '../options.js';

/** For `Vault.import`: how to read the input, and what to do with the table. */
export interface ImportOptions extends ReadOptions, WorkOptions {
  /** Adds the rows to a table that exists. */
  append?: boolean;
  /** With `append`: widens the table's types and adds columns, where the input needs that. */
  alter?: boolean;
  /** Replaces the table, if it exists. */
  replace?: boolean;
  /** Keeps a sketch from which `diff` can name this many differences. Needs `key`. */
  sketch?: number;
  /** The column that identifies a row to `diff`. */
  key?: string;
}

/** For `Vault.preview`. */
export interface PreviewOptions extends ImportOptions {
  /**
   * Decimals in the first rows as the nearest number (the default), or as text with every digit.
   */
  decimals?: 'number' | 'string';
}
