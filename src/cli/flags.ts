/** Flags that several commands share, and the parsers of their values. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { PLAN_NAMES } from '../plan/facts.js';
import { paceFromText, type Pace } from '../store/pacing/paced.js';
import type { QueryOptions } from '../vault/options.js';
import { OUTPUT_FORMATS, type OutputFormat } from './output/index.js';

export interface OutputFlags {
  format?: OutputFormat;
  rawCsv?: boolean;
  expanded?: boolean;
  output?: string;
}

export interface QueryFlags
  extends OutputFlags, Pick<QueryOptions, 'maxRows' | 'plan' | 'save' | 'pace'> {
  param?: string[];
  stats?: boolean;
}

export function examples(command: Command, ...lines: string[]): Command {
  return command.addHelpText(
    'after',
    `\nExamples:\n${lines.map((line) => `  hushtable ${line}`).join('\n')}`,
  );
}

/** `64MiB` and `64M` are binary, `64MB` is decimal, and a bare number is bytes. */
export function parseSize(text: string): number {
  const [, number, prefix, suffix] = /^(\d+(?:\.\d+)?) ?([kmgt]?)(i?b|i|)$/i.exec(text) ?? [];
  if (number === undefined) throw new InvalidArgumentError('Give a size such as 256KiB or 64MiB.');
  const power = prefix === '' ? 0 : 'kmgt'.indexOf(prefix.toLowerCase()) + 1;
  return Math.floor(Number(number) * (suffix.toLowerCase() === 'b' ? 1000 : 1024) ** power);
}

export function parseCount(text: string): number {
  const count = /^\d+$/.test(text) ? Number(text) : 0;
  if (count >= 1 && Number.isSafeInteger(count)) return count;
  throw new InvalidArgumentError('Give a whole number, from 1.');
}

export function parseDuration(text: string): number {
  const [, number, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text === '0' ? '0s' : text) ?? [];
  if (number === undefined)
    throw new InvalidArgumentError('Give a time such as 30s, 10m, 1h or 7d.');
  return Number(number) * 1000 * { s: 1, m: 60, h: 3600, d: 86_400 }[unit]!;
}

export function parseBound(text: string): number | 'all' {
  return text === 'all' ? text : parseCount(text);
}

export function parsePace(text: string): Pace | false {
  const pace = paceFromText(text);
  if (pace !== undefined) return pace;
  throw new InvalidArgumentError('Give auto, off or a positive number of milliseconds.');
}

export function addOutputFlags(command: Command): Command {
  const format = new Option('--format <format>', 'default: table on a terminal, otherwise csv');
  return command
    .addOption(format.choices(OUTPUT_FORMATS))
    .option('-x, --expanded', 'in a table, give each value a line of its own')
    .option('--raw-csv', 'do not defuse CSV cells that a spreadsheet would run as formulas');
}

export function addOutputFileFlag(command: Command): Command {
  return command.option(
    '-o, --output <file>',
    'write to this file, whole or not at all, in the format of its extension',
  );
}

/** The flags that hold for any number of statements. */
export function addSessionFlags(command: Command): Command {
  const plan = new Option('--plan <plan>', 'how to run it').choices(['auto', ...PLAN_NAMES]);
  return addOutputFlags(command)
    .option(
      '--max-rows <count|all>',
      'a bound on selected rows, which the server may learn',
      parseBound,
    )
    .addOption(plan.default('auto'))
    .option(
      '--pace <auto|ms|off>',
      'hide how long the client works (env: HUSHTABLE_PACE)',
      parsePace,
    )
    .option('--stats', 'say what was sent');
}

export function addQueryFlags(command: Command): Command {
  return addSessionFlags(command)
    .option('--param <value>', 'the next of $1, $2 and so on', (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ])
    .option('--save <name>', 'keep the result on the server, for `page`');
}

/** For shared flags that a command accepts and has no use for. */
export function hideFlags(command: Command, ...flags: string[]): Command {
  for (const option of command.options) if (flags.includes(option.long!)) option.hideHelp();
  return command;
}

export function queryOptionsFrom({ maxRows, plan, param, save, pace }: QueryFlags): QueryOptions {
  return { maxRows, plan, params: param, save, pace };
}
