import { isatty } from 'node:tty';
import { CommanderError } from 'commander';
import { HushtableError } from '../errors.js';
import { keepCommandLineTerms } from '../vault/calls/advice-terms.js';
import { interruption } from './interruption.js';
import { buildProgram } from './program.js';
import { say } from './terminal.js';

const USAGE_STATUS = 2;

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_STATUS;
  if (error instanceof HushtableError) {
    say(`hushtable: ${error.message}`);
    return error.exitStatus;
  }
  if (interruption.status !== undefined) {
    say('hushtable: interrupted');
    return interruption.status;
  }
  const { message, syscall } = error as NodeJS.ErrnoException;
  // Stores and readers name their own failures, so a system call that fails here was writing output.
  if (syscall !== undefined) {
    say(`hushtable: cannot write the output: ${message}`);
    return USAGE_STATUS;
  }
  say(`hushtable: internal error: ${String(error)}`);
  if (process.env.HUSHTABLE_DEBUG) console.error(error);
  return 1;
}

// A reader that has gone away must not end a query early, but other failures must be heard.
let outputError: Error | undefined;
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') outputError ??= error;
});

// Node crashes at exit if its terminal has gone, and a core dump would hold the keys.
const terminals = [0, 1, 2].filter(isatty);
process.on('exit', () => {
  if (terminals.every(isatty)) return;
  process.removeAllListeners('SIGHUP');
  process.kill(process.pid, 'SIGHUP');
});

// Left to end by itself, Node first takes its heap apart, which a small query would notice.
process.on('beforeExit', () => process.exit());

const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
  new Promise((resolve) => stream.write('', () => setImmediate(resolve)));

async function main(): Promise<void> {
  keepCommandLineTerms();
  try {
    await buildProgram().parseAsync();
  } catch (error) {
    process.exitCode = report(error);
  }
  if (interruption.status === undefined) await flushed(process.stdout);
  if (outputError && !process.exitCode) process.exitCode = report(outputError);
  // An input that is still open, such as a pipe, must not keep a failed command alive.
  if (process.exitCode) await flushed(process.stderr).then(() => process.exit());
}

void main();
