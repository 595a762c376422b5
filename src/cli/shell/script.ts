/** Runs a script as its lines come. It stops at the first error, and names its line. */
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { HushtableError, InputError } from '../../errors.js';
import { tokens } from '../../sql/parse/tokens.js';
import { interruption } from '../interruption.js';
import { locateError } from './position.js';
import type { Shell } from './shell.js';
import { Splitter, splitText, type ShellEntry } from './splitter.js';

const LINE_FEED = 10;

/** The same failure, with its place in the script. */
class ScriptError extends HushtableError {
  readonly code: string;
  readonly exitStatus: number;

  constructor(cause: HushtableError, { text, line }: ShellEntry) {
    const { message, place } = locateError(cause.message, text);
    const where = place?.linesDown
      ? `line ${line + place.linesDown}, in the statement from line ${line}`
      : `line ${line}`;
    super(`${where}: ${message}`, { cause });
    this.code = cause.code;
    this.exitStatus = cause.exitStatus;
  }
}

/** SQL from the command line. One statement alone takes all the parameters, and needs no line. */
export async function runText(shell: Shell, text: string): Promise<void> {
  const entries = splitText(text);
  if (entries.length > 1) await runEntries(shell, entries);
  else if (entries.length === 1 && hasBackslashCommand(text)) await shell.run(entries[0]);
  else await shell.runStatement(text, shell.variables.param);
  assertNoTransaction(shell);
}

function hasBackslashCommand(text: string): boolean {
  return [...tokens(text)].some((token) => token.text === '\\');
}

/** `name` is what to call the input if it cannot be read. */
export async function runScript(
  shell: Shell,
  input: AsyncIterable<Buffer>,
  name: string,
): Promise<void> {
  await runEntries(shell, entriesOf(input, name));
  assertNoTransaction(shell);
}

/** The files that `\i` is running. */
const included = new Set<string>();

/** Runs a file for `\i`. Unlike a script, it may leave a transaction open. */
export async function includeFile(shell: Shell, path: string): Promise<void> {
  if (included.has(path)) throw new InputError(`${path} includes itself`);
  included.add(path);
  try {
    await runEntries(shell, entriesOf(createReadStream(path), path));
  } finally {
    included.delete(path);
  }
}

async function runEntries(
  shell: Shell,
  entries: Iterable<ShellEntry> | AsyncIterable<ShellEntry>,
): Promise<void> {
  for await (const entry of entries) {
    await shell.run(entry).catch((error: unknown) => {
      throw error instanceof HushtableError ? new ScriptError(error, entry) : error;
    });
    if (shell.hasQuit) break;
  }
}

/** Closing the vault rolls it back. Writes that were lost so must not pass for a success. */
function assertNoTransaction({ vault }: Shell): void {
  if (vault.transactionState === 'none') return;
  throw new InputError(
    'the statements end inside a transaction, so it was rolled back: add COMMIT',
  );
}

async function* entriesOf(input: AsyncIterable<Buffer>, name: string): AsyncGenerator<ShellEntry> {
  const splitter = new Splitter();
  let count = 0;
  for await (const line of linesOf(input, name)) {
    count++;
    if (!isUtf8(line) || line.includes(0)) {
      throw new InputError(`line ${count}: ${name} is not UTF-8 text`);
    }
    const text = line.toString();
    yield* splitter.add(count === 1 ? text.replace(/^\ufeff/, '') : text);
  }
  yield* splitter.end();
}

async function* linesOf(input: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const chunks = input[Symbol.asyncIterator]();
  const nextChunk = (): Promise<IteratorResult<Buffer, unknown>> =>
    chunks.next().catch((error: NodeJS.ErrnoException) => {
      throw new InputError(`cannot read ${name} (${error.code})`);
    });
  let parts: Buffer[] = [];
  try {
    for (;;) {
      const next = await interruption.race(nextChunk());
      if (next.done) break;
      let chunk = next.value;
      for (let end = chunk.indexOf(LINE_FEED); end >= 0; end = chunk.indexOf(LINE_FEED)) {
        yield Buffer.concat([...parts, chunk.subarray(0, end)]);
        parts = [];
        chunk = chunk.subarray(end + 1);
      }
      if (chunk.length > 0) parts.push(chunk);
    }
    if (parts.length > 0) yield Buffer.concat(parts);
  } finally {
    // After `\q`, a pipe that is still open must not keep the command alive.
    chunks.return?.().catch(() => undefined);
  }
}
