import { InputError } from '../errors.js';
import { COLUMN_TYPES, type Column, type ColumnType } from '../table/schema.js';
import { shown } from './messages.js';

/**
 * A path to a file or a folder, a glob, a `file:` URL, or an array of these; a file's bytes; rows as
 * objects; or a stream of bytes.
 */
export type Input =
  string | URL | readonly (string | URL)[] | Uint8Array | Iterable<object> | AsyncIterable<object>;

const MAX_FOOTER_LINES = 1000;

const CHOICES = {
  format: ['csv', 'tsv', 'json', 'jsonl', 'parquet', 'xlsx'],
  escape: ['quote', 'backslash'],
  decimal: ['.', ','],
  dateOrder: ['dmy', 'mdy', 'ymd'],
  emptyRows: ['keep', 'skip'],
} as const;

/** The kinds of file that can be imported. */
export type InputFormat = (typeof CHOICES.format)[number];
export type DecimalMark = (typeof CHOICES.decimal)[number];
export type DateOrder = (typeof CHOICES.dateOrder)[number];

/** Each option overrides a guess. `docs/import.md` says how the guesses are made. */
export interface ReadOptions {
  format?: InputFormat;
  /** A label that `TextDecoder` knows, such as `shift_jis`. A byte-order mark wins over it. */
  encoding?: string;
  /**
   * The one character between fields; or `spaces` for one or more blanks, or `aligned` for two or
   * more.
   */
  delimiter?: string;
  /** False if the first row is data, true if it has the names. */
  header?: boolean;
  /** How many rows the header has. The names are those of the first. */
  headerRows?: number;
  /** How many lines stand above the header. */
  skipRows?: number;
  /** How many lines to leave out, counted back from the last that is not blank. */
  skipFooter?: number;
  /** Whether a row may lack its last fields, which are then NULL. */
  shortRows?: boolean;
  /** How a quote is written inside quotes: doubled, or after a backslash. */
  escape?: (typeof CHOICES.escape)[number];
  /** False if `"` is an ordinary character. */
  quotes?: boolean;
  /** Whether spaces round unquoted fields are dropped. */
  trim?: boolean;
  /** Whether a row with nothing in any field is a row of NULLs or is left out. */
  emptyRows?: (typeof CHOICES.emptyRows)[number];
  decimal?: DecimalMark;
  /** How to read 01/02/2024. */
  dateOrder?: DateOrder;
  /** Text that stands for NULL, such as `NA`. */
  nullText?: string | readonly string[];
  /** Types by column name. `numeric` is another name for `decimal`. */
  types?: Record<string, ColumnType | 'numeric'>;
  /** A workbook's sheet: its name, or its number from 1. */
  sheet?: string | number;
  /**
   * Where a JSON object has the rows, such as `data.items`. With `*` they are its own members, and
   * with `.` it is itself a row.
   */
  records?: string;
}

export function checkOptions(options: ReadOptions): void {
  for (const [name, choices] of Object.entries(CHOICES)) {
    const value = options[name as keyof typeof CHOICES];
    if (value !== undefined) checkChoice(`the option ${name}`, value, choices);
  }
  for (const { name, type } of askedTypes(options)) {
    checkChoice(`the type of column ${shown(name)}`, type, COLUMN_TYPES);
  }
  const { delimiter, header, headerRows } = options;
  if (delimiter !== undefined && !/^([^"\r\n\0]|spaces|aligned)$/u.test(delimiter)) {
    throw new InputError(
      `the delimiter must be one character other than a quote or a line break, or "spaces" or "aligned", not ${shown(String(delimiter))}`,
    );
  }
  checkRange('the rows to skip', options.skipRows, 0);
  checkRange('the rows of the header', headerRows, 1);
  checkRange('the lines of the footer', options.skipFooter, 0, MAX_FOOTER_LINES);
  if (header === false && headerRows !== undefined) {
    throw new InputError('give --no-header or --header-rows, not both');
  }
  if (options.records !== undefined && typeof options.records !== 'string') {
    throw new InputError('the option records must be a path, such as "data.items"');
  }
}

/** The columns that `types` names. */
export function askedTypes({ types = {} }: ReadOptions): Column[] {
  return Object.entries(types).map(([name, type]) => ({
    name,
    type: type === 'numeric' ? 'decimal' : type,
  }));
}

function checkRange(
  subject: string,
  value: number | undefined,
  least: number,
  most?: number,
): void {
  if (value === undefined) return;
  if (Number.isSafeInteger(value) && value >= least && value <= (most ?? value)) return;
  const range = most === undefined ? `from ${least}` : `from ${least} to ${most}`;
  throw new InputError(`${subject} must be a whole number ${range}, not ${value}`);
}

function checkChoice(subject: string, value: string, choices: readonly string[]): void {
  if (choices.includes(value)) return;
  const list = choices.map(shown).join(', ');
  throw new InputError(`${subject} must be one of ${list}, not ${shown(String(value))}`);
}
