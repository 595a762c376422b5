/** Opens any input as a table. `docs/import.md` gives the rules and the limits. */
import { Readable } from 'node:stream';
import { InputError } from '../errors.js';
import { takeFirst, untilAborted } from './bytes/chunks.js';
import { bufferAccess, fileInput, localPath, seekableInput, spooledInput } from './bytes/input.js';
import type { ByteInput } from './bytes/input.js';
import { findFiles, isOneFile } from './files/find.js';
import type { InputFile } from './files/joined.js';
import { kindOf } from './cells/js-values.js';
import { objectRecords } from './objects.js';
import { openRecords } from './open.js';
import { checkOptions, type Input, type ReadOptions } from './options.js';
import type { ReadContext } from './context.js';
import type { Records } from './records.js';
import type { TableSource } from './source.js';
import { readTwice } from './two-passes.js';

export type { ReadContext } from './context.js';
export type { Input, ReadOptions } from './options.js';
export type { TableSource } from './source.js';

/** Reads the whole input once. Whatever is wrong with it is thrown here, as an `InputError`. */
export async function openSource(
  input: Input,
  options: ReadOptions,
  context: ReadContext,
): Promise<TableSource> {
  checkOptions(options);
  const opened = await openInput(input, options, context);
  if ('names' in opened) return readTwice(opened, options, context);
  try {
    return await readTwice(await openRecords(opened, options, context), options, context);
  } finally {
    opened.close?.();
  }
}

function isPath(input: unknown): input is string | URL {
  return typeof input === 'string' || input instanceof URL;
}

async function openInput(
  input: Input,
  options: ReadOptions,
  context: ReadContext,
): Promise<ByteInput | Records> {
  if (isPath(input)) return openPaths([localPath(input)], options, context);
  if (Array.isArray(input) && input.length > 0 && input.every(isPath)) {
    return openPaths(input.map(localPath), options, context);
  }
  if (input instanceof Uint8Array) return seekableInput(bufferAccess(input), context);
  const { signal, spool } = context;
  if (Symbol.asyncIterator in Object(input)) {
    const given = input as AsyncIterable<unknown>;
    const stream = context.watch?.(given) ?? given;
    const [first, all] = await takeFirst(
      signal ? untilAborted(stream, signal) : stream,
      () => true,
    );
    const isBytes =
      first.length > 0
        ? first[0] instanceof Uint8Array
        : input instanceof Readable && !input.readableObjectMode;
    return isBytes ? spooledInput(onlyBytes(all), context) : objectRecords(all, spool);
  }
  if (Symbol.iterator in Object(input)) return objectRecords(input, spool);
  throw new InputError(`the input must be a path, bytes, rows or a stream, not ${kindOf(input)}`);
}

async function* onlyBytes(stream: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const chunk of stream) {
    if (chunk instanceof Uint8Array) yield chunk;
    else throw new InputError(`the stream gave bytes, and then ${kindOf(chunk)}`);
  }
}

async function openPaths(
  paths: readonly string[],
  options: ReadOptions,
  context: ReadContext,
): Promise<ByteInput | Records> {
  if (paths.length === 1 && (await isOneFile(paths[0]))) return fileInput(paths[0], context);
  const { joinFiles: joinParts } = await import('./files/joined.js');
  const { files, notes } = await findFiles(paths);
  const total = files.reduce((sum, { size }) => sum + size, 0);
  const parts: InputFile[] = [];
  let passed = 0;
  for (const { path, name, size } of files) {
    const before = passed;
    const onProgress = (done: number): void => context.onProgress?.(before + done, total);
    // Kept for both passes, since it is what notices a change between them.
    const input = await fileInput(path, { ...context, onProgress });
    parts.push({ name, size, open: (own) => openRecords(input, options, { ...own, onProgress }) });
    passed += size;
  }
  return joinParts(parts, context, notes);
}
