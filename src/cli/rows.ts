/** Sends rows to standard output, or to the file of `-o`. */
import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../errors.js';
import { defaultKeyFile } from '../store/local-files.js';
import type { Column, ColumnType } from '../table/schema.js';
import { counted } from '../units.js';
import type { OutputFlags } from './flags.js';
import { interruption } from './interruption.js';
import { formatOfFile, OutputFile } from './output/file.js';
import { writeRows, type OutputOptions } from './output/index.js';
import type { Rows } from './output/printer.js';
import { silenceProgress } from './progress.js';
import { isInsideStore, type Settings } from './settings.js';
import { say } from './terminal.js';

/** Writes one result, and gives its number of rows. */
export type ResultWriter = (
  columns: readonly Column[],
  rows: Rows,
  flags: OutputFlags,
) => Promise<number>;

export function columnsFrom(types: Record<string, ColumnType>): Column[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

export const printRows: ResultWriter = async (columns, rows, flags) => {
  const { isTTY, columns: width } = process.stdout;
  const { format = isTTY || flags.expanded ? 'table' : 'csv' } = flags;
  checkPrintable(flags);
  if (isTTY) silenceProgress();
  return send(process.stdout, columns, rows, { ...flags, format, width: width || undefined });
};

/** Runs a command that takes `-o`. The file is put in place only if all of `use` succeeds. */
export async function withOutput(
  given: OutputFlags & Settings,
  use: (output: ResultWriter) => Promise<void>,
): Promise<void> {
  const { output: path = '-' } = given;
  if (path === '-') {
    checkPrintable(given);
    return use(printRows);
  }
  if (path === '') throw new InputError('-o takes the name of a file');
  const format = given.format ?? formatOfFile(path);
  checkOutputPath(path, given);
  const file = await OutputFile.open(path);
  const forget = interruption.removeAtForcedExit(file.draft);
  const spoolFolder = file.draft && dirname(file.draft);
  let total: number | undefined;
  try {
    await use(async (columns, rows, flags) => {
      if (total !== undefined && (format === 'parquet' || format === 'json')) {
        throw new InputError(`${path} can hold one result, and this is a second`);
      }
      const count = await send(file.stream, columns, rows, { ...flags, format, spoolFolder });
      total = (total ?? 0) + count;
      return count;
    });
    if (total === undefined) return say(`No statement gave a result, so ${path} was not written.`);
    interruption.signal.throwIfAborted();
    await file.commit();
    say(`Wrote ${counted(total, 'row')} to ${path}.`);
  } finally {
    file.discard();
    forget();
  }
}

function checkPrintable({ format }: OutputFlags): void {
  if (format === 'parquet' && process.stdout.isTTY) {
    throw new InputError('Parquet is not for a terminal: give -o FILE');
  }
}

function checkOutputPath(path: string, { store, keyFile }: Settings): void {
  if (isInsideStore(path, store)) {
    throw new InputError('the output must not be inside the store, where the server would see it');
  }
  const identity = (file: string | undefined): string | undefined => {
    try {
      const { dev, ino } = statSync(file ?? '', { bigint: true });
      return `${dev}:${ino}`;
    } catch {
      return undefined;
    }
  };
  const keys = [keyFile, process.env.HUSHTABLE_KEY_FILE, defaultKeyFile()].map(identity);
  if (keys.includes(identity(path) ?? 'none')) {
    throw new InputError(`${path} is a key file: give -o another name`);
  }
}

async function send(
  out: NodeJS.WritableStream,
  columns: readonly Column[],
  rows: Rows,
  options: OutputOptions,
): Promise<number> {
  const signal = interruption.statementSignal;
  // A reader that has stalled must not keep an interrupted command alive.
  const written = await interruption.race(writeRows(out, columns, rows, { ...options, signal }));
  if (written.defused > 0) {
    say(
      `Put ' before ${counted(written.defused, 'cell')} that a spreadsheet would run as a formula; ` +
        '--raw-csv gives the exact text.',
    );
  }
  if (written.cut) {
    say(`Cut ${counted(written.cut, 'value')} to fit; -x, or \\x in the shell, shows them whole.`);
  }
  written.notes?.forEach(say);
  return written.rows;
}
