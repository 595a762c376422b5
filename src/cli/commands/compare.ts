import { writeFile } from 'node:fs/promises';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { CompareOptions, Verdict } from '../../../server-mock/checks/verdict.js';
import { InputError } from '../../errors.js';
import { counted } from '../../units.js';
import { examples, parseCount } from '../flags.js';
import { print, say } from '../terminal.js';

interface CompareFlags extends Omit<CompareOptions, 'rename'> {
  erase?: RegExp;
  format?: 'text' | 'json';
  html?: string;
}

export function addCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('check that trace files from `mock` look the same to a server')
    .argument('<trace...>', 'a file for each workload; or a folder, with a file for each run of it')
    .option(
      '--overlap <count|any>',
      'how far a request may stand from its match (default: 0; any, if requests overlapped)',
      parseOverlap,
    )
    .addOption(
      new Option('--addresses <kind>', 'equal accepts no random ones').choices(['alike', 'equal']),
    )
    .option('--fixed <pattern>', 'names that all traces must use equally often', parsePattern)
    .option('--random <pattern>', 'names that the client picks at random', parsePattern)
    .option('--ignore <pattern>', 'headers and query parameters to leave out', parsePattern)
    .option('--erase <pattern>', 'a part of each name to leave out', parsePattern)
    .option('--false-alarm-rate <chance>', 'of the statistical tests (default: 1e-6)', Number)
    .option('--uses-per-draw <count>', 'uses of an address by one random choice', parseCount)
    .addOption(new Option('--format <format>', 'of the verdict').choices(['text', 'json']))
    .option('--html <file>', 'plot the traces in one self-contained page')
    .action(compare);
  examples(
    command,
    'compare young.jsonl old.jsonl',
    `compare young/ old/ --overlap any --fixed '/tables/' --html traces.html`,
  );
}

async function compare(
  paths: string[],
  { erase, format, html, ...options }: CompareFlags,
): Promise<void> {
  if (paths.length < 2) throw new InputError('compare takes two traces or more');
  const { auditPage, compareTraces } = await import('../../../server-mock/index.js');
  const { readTraces } = await import('../../../server-mock/checks/trace-files.js');
  const traces = (await Promise.all(paths.map(readTraces))).flat();
  const rename = erase && ((name: string) => name.replace(new RegExp(erase, 'g'), ''));
  const mayOverlap = traces.some(({ trace }) => trace.some((entry) => 'mayOverlap' in entry));
  const judge = (overlap: number): Verdict => {
    try {
      return compareTraces(traces, { ...options, rename, overlap });
    } catch (error) {
      throw error instanceof RangeError ? new InputError(error.message) : error;
    }
  };
  const verdict = judge(options.overlap ?? (mayOverlap ? Infinity : 0));
  print(format === 'json' ? JSON.stringify(verdict) : verdict.summary);
  if (!verdict.indistinguishable) process.exitCode = 1;
  if (verdict.strength === 'weak') {
    const runs = counted(verdict.power!.runsNeeded, 'run');
    say(`For a strong test, give each workload a folder of ${runs}.`);
  }
  if (options.overlap === undefined && mayOverlap && verdict.indistinguishable) {
    say('The client had several connections open, so order was left out: --overlap 0 compares it.');
  }
  if (
    options.overlap === undefined &&
    !verdict.indistinguishable &&
    judge(Infinity).indistinguishable
  ) {
    say('With order left out they look the same. If requests overlapped, give --overlap any.');
  }
  if (html === undefined) return;
  await writeFile(html, auditPage({ traces, verdict }));
  say(`Wrote ${html}.`);
}

function parseOverlap(text: string): number {
  if (text === 'any') return Infinity;
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, or any.');
}

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch {
    throw new InvalidArgumentError('Give a regular expression.');
  }
}
