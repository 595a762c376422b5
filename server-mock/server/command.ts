/** The mock as a command: `hushtable mock`, and `npm run mock` in a clone. */
import { appendFileSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../../src/errors.js';
import { FAULTS, TRANSIENT_FAULTS, type Fault } from './faults.js';

interface Flags {
  port: number;
  bucket: string;
  trace?: string;
  fault?: Fault[];
  rate?: number;
  seed: number;
  pageSize: number;
  ignoreConditions?: boolean;
  anonymous?: boolean;
}

const between =
  (least: number, most: number, isWhole = true) =>
  (text: string): number => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(
      `Give a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}.`,
    );
  };

export function defineMock(command: Command): Command {
  return command
    .description('serve S3 on 127.0.0.1, and write each request as a line of JSON')
    .option('--port <number>', 'the port, or 0 for a free one', between(0, 65_535), 0)
    .option('--bucket <name>', 'the bucket that exists from the start', 'hushtable')
    .option('--trace <file>', 'append the trace to this file, not to standard output')
    .addOption(new Option('--fault <names...>', 'misbehave').choices(FAULTS))
    .option('--rate <share>', 'the share of requests to fail, from 0 to 1', between(0, 1, false))
    .option('--seed <number>', 'fixes which requests fail', Number, 0)
    .option('--page-size <keys>', 'the most keys in a page of a listing', between(1, 1e9), 1000)
    .option('--ignore-conditions', 'overwrite in spite of If-None-Match')
    .option('--anonymous', 'do not check signatures')
    .action(serve);
}

async function serve({ trace, fault, rate, seed, ...options }: Flags): Promise<void> {
  const { startMockServer } = await import('./server.js');
  const write =
    trace === undefined ? (line: string) => process.stdout.write(line) : appender(trace);
  const mock = await startMockServer({
    ...options,
    log: (request) => void write(`${JSON.stringify(request)}\n`),
  }).catch((error: Error) => {
    throw new InputError(`cannot start the mock: ${error.message}`);
  });
  if (fault !== undefined || rate !== undefined) {
    mock.inject({ fault: fault ?? TRANSIENT_FAULTS, rate, seed });
  }
  const exports = Object.entries(mock.env).map(([name, value]) => `export ${name}=${value}`);
  console.error(`# Serving s3://${mock.bucket} from memory, until Ctrl-C.\n${exports.join('\n')}`);
}

/** Opens the file anew for each line, so that moving it away starts the next workload's trace. */
function appender(path: string): (line: string) => void {
  appendFileSync(path, '');
  return (line) => appendFileSync(path, line);
}
