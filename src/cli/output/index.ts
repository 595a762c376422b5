/** Writes rows as a table, CSV, JSON, JSON Lines or Parquet. */
import { setImmediate } from 'node:timers/promises';
import type { Column } from '../../table/schema.js';
import { KiB } from '../../units.js';
import { CsvPrinter } from './csv.js';
import { jsonArrayPrinter, jsonLinesPrinter } from './json.js';
import type { Printer, Rows } from './printer.js';
import type { TableOptions } from './table.js';

export const OUTPUT_FORMATS = ['table', 'csv', 'json', 'jsonl', 'parquet'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export interface OutputOptions extends TableOptions {
  format: OutputFormat;
  /** Leaves alone the CSV cells that a spreadsheet would run. */
  rawCsv?: boolean;
  /** Where Parquet's rows may wait, sealed. Default: the system's temporary folder. */
  spoolFolder?: string;
  /** Stops the writing at the next chunk. */
  signal?: AbortSignal;
}

export interface Written {
  rows: number;
  defused: number;
  /** The values that were cut short to fit `width`, if there were any. */
  cut?: number;
  /** Of columns that the format could not hold in their own type. */
  notes?: string[];
}

const CHUNK_CHARACTERS = 64 * KiB;

/**
 * Writes nothing until the first row or the end has come. If the reader closes the pipe, it stops
 * taking rows and returns as usual. It does not end `out`.
 */
export async function writeRows(
  out: NodeJS.WritableStream,
  columns: readonly Column[],
  rows: Rows,
  options: OutputOptions,
): Promise<Written> {
  const send = async (data: string | Uint8Array): Promise<boolean> => {
    options.signal?.throwIfAborted();
    const isOpen = await write(out, data);
    // Writes to a terminal or a file are synchronous, and would keep out Ctrl-C.
    await setImmediate();
    return isOpen;
  };
  if (options.format === 'parquet') {
    const { writeParquet } = await import('./parquet/write.js');
    return { ...(await writeParquet(send, columns, rows, options.spoolFolder)), defused: 0 };
  }
  const printer = await printerFor(columns, options);
  let count = 0;
  let text = '';
  let isOpen = true;
  for await (const row of rows) {
    count++;
    text += printer.row(row);
    if (text.length < CHUNK_CHARACTERS) continue;
    isOpen = await send(text);
    text = '';
    if (!isOpen) break;
  }
  if (isOpen) text += printer.end();
  if (text !== '') await send(text);
  return { rows: count, defused: printer.defused ?? 0, cut: printer.cut || undefined };
}

async function printerFor(columns: readonly Column[], options: OutputOptions): Promise<Printer> {
  if (options.format === 'csv') return new CsvPrinter(columns, !options.rawCsv);
  if (options.format === 'json') return jsonArrayPrinter(columns);
  if (options.format === 'jsonl') return jsonLinesPrinter(columns);
  // Only tables need the widths of Unicode, which are slow to load.
  const { TablePrinter } = await import('./table.js');
  return new TablePrinter(columns, options);
}

/** Waits until the data is taken, and returns false if the reader has gone. */
function write(out: NodeJS.WritableStream, data: string | Uint8Array): Promise<boolean> {
  // A failed write also emits its error, later, which would be fatal with no listener.
  const ignore = (): void => undefined;
  out.once('error', ignore);
  return new Promise((resolve, reject) => {
    out.write(data, (error?: NodeJS.ErrnoException | null) => {
      if (!error) out.removeListener('error', ignore);
      if (!error || error.code === 'EPIPE' || error.code === 'ERR_STREAM_DESTROYED')
        resolve(!error);
      else reject(error);
    });
  });
}
