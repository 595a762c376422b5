/** The flags that override the importer's guesses. The importer checks their values. */
import { InvalidArgumentError, type Command } from 'commander';
import { InputError } from '../errors.js';
import type { Input, ReadOptions } from '../formats/options.js';
import type { ColumnType } from '../table/schema.js';

export interface InputFlags extends Omit<ReadOptions, 'format' | 'nullText' | 'types'> {
  inputFormat?: ReadOptions['format'];
  null?: string[];
  type?: [column: string, type: ColumnType][];
}

const DELIMITER_NAMES = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['comma', ','],
  ['semicolon', ';'],
  ['pipe', '|'],
  ['space', ' '],
]);

export function addInputFlags(command: Command): Command {
  return command
    .optionsGroup('Reading the file (each is guessed unless given):')
    .option('--input-format <format>', 'csv, tsv, json, jsonl, parquet or xlsx')
    .option('--encoding <name>', 'such as utf-8, utf-16le, windows-1250, macintosh or shift_jis')
    .option(
      '--delimiter <character>',
      'the character between fields, "tab", "spaces" (any run) or "aligned" (two or more)',
      (text) => DELIMITER_NAMES.get(text) ?? text,
    )
    .option('--sheet <name>', "a workbook's sheet, by name or by number")
    .option('--records <path>', 'where a JSON object has the rows, such as data.items')
    .option('--header', 'the first row has the names')
    .option('--no-header', 'the first row is data')
    .option(
      '--header-rows <count>',
      'rows of the header; the first has the names',
      parseWholeNumber,
    )
    .option('--skip-rows <count>', 'lines above the header', parseWholeNumber)
    .option('--skip-footer <count>', 'lines below the last row', parseWholeNumber)
    .option('--short-rows', 'a row may lack its last fields, which are NULL')
    .option('--no-short-rows', 'such a row is an error')
    .option('--escape <quote|backslash>', 'a quote inside quotes is written "" or \\"')
    .option('--no-quotes', 'a double quote is an ordinary character')
    .option('--trim', 'drop spaces round unquoted fields')
    .option('--no-trim', 'keep those spaces')
    .option('--empty-rows <keep|skip>', 'keep empty rows as rows of NULLs, or skip them')
    .option('--decimal <mark>', 'the decimal mark: . or ,')
    .option('--date-order <dmy|mdy|ymd>', 'how to read 01/02/2024')
    .option(
      '--null <text>',
      'text that stands for NULL, such as NA (repeatable)',
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option(
      '--type <column=type>',
      'boolean, integer, decimal, double, text, date, time, timestamp or interval (repeatable)',
      (text, earlier: InputFlags['type'] = []) => [...earlier, parseType(text)],
    )
    .optionsGroup('Options:');
}

export function inputFrom(files: readonly string[]): Input {
  if (!files.includes('-')) return files;
  if (files.length > 1) throw new InputError('standard input must be the only input');
  return process.stdin;
}

export function readOptionsFrom(flags: InputFlags): ReadOptions {
  const { encoding, delimiter, skipRows, quotes, trim, emptyRows, decimal, dateOrder } = flags;
  const { header, headerRows, skipFooter, shortRows, escape, sheet, records } = flags;
  return {
    ...{ encoding, delimiter, skipRows, quotes, trim, emptyRows, decimal, dateOrder },
    ...{ header, headerRows, skipFooter, shortRows, escape, sheet, records },
    format: flags.inputFormat,
    nullText: flags.null,
    types: flags.type && Object.fromEntries(flags.type),
  };
}

function parseWholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** The last `=` counts, since a column's name may have one too. */
function parseType(text: string): [string, ColumnType] {
  const at = text.lastIndexOf('=');
  if (at < 1) throw new InvalidArgumentError('It must be COLUMN=TYPE, such as zip=text.');
  return [text.slice(0, at), text.slice(at + 1).toLowerCase() as ColumnType];
}
