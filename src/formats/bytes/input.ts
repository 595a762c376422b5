/** Files, buffers and streams, as bytes that can be read more than once. */
import { createReadStream, type BigIntStats } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { crc32 } from 'node:zlib';
import { InputError } from '../../errors.js';
import { asBuffer } from '../../store/node-buffers.js';
import { formatBytes, MiB } from '../../units.js';
import { abandon, evenChunks, untilAborted, type Chunks } from './chunks.js';
import { inputChanged, reasonOf } from '../messages.js';
import type { ReadContext } from '../context.js';
import { BATCH_BYTES } from '../records.js';

/** Parquet and ZIP have their index at the end, so input that cannot be sought in is held whole. */
const MAX_HELD_BYTES = 64 * MiB;

export interface RandomAccess {
  size: number;
  slice(start: number, end: number): Promise<Buffer>;
}

export interface ByteInput {
  /** A file's name, for its extension. */
  name?: string;
  chunks: Chunks;
  /** Absent for a pipe. */
  random?: RandomAccess;
  /** Lets go of a reading that an error left unfinished. */
  close?(): void;
}

export function bufferAccess(bytes: Uint8Array): RandomAccess {
  return {
    size: bytes.length,
    slice: (start, end) => Promise.resolve(Buffer.from(bytes.subarray(start, end))),
  };
}

export async function holdWhole(chunks: Chunks, what: string): Promise<RandomAccess> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks()) {
    size += chunk.length;
    if (size > MAX_HELD_BYTES) {
      throw new InputError(
        `${what} from a pipe or inside another file may have at most ${formatBytes(MAX_HELD_BYTES)}; give the path of the file itself`,
      );
    }
    parts.push(chunk);
  }
  return bufferAccess(Buffer.concat(parts));
}

/** A checksum catches the changes that a file's size and time do not show. */
export function seekableInput(random: RandomAccess, context: ReadContext): ByteInput {
  let firstChecksum: number | undefined;
  async function* chunks(): AsyncGenerator<Buffer> {
    let checksum = 0;
    for (let at = 0; at < random.size;) {
      context.signal?.throwIfAborted();
      const block = await random.slice(at, Math.min(random.size, at + 16 * BATCH_BYTES));
      checksum = crc32(block, checksum);
      for (let start = 0; start < block.length; start += BATCH_BYTES) {
        const chunk = block.subarray(start, start + BATCH_BYTES);
        at += chunk.length;
        context.onProgress?.(at, random.size);
        yield chunk;
      }
    }
    firstChecksum ??= checksum;
    if (checksum !== firstChecksum) throw inputChanged();
  }
  return { chunks, random };
}

/** The first reading copies the stream to the spool, and later ones come from there. */
export function spooledInput(stream: AsyncIterable<Uint8Array>, context: ReadContext): ByteInput {
  const source = evenChunks(stream);
  let size: number | undefined;
  async function* chunks(): AsyncGenerator<Buffer> {
    let done = 0;
    for await (const chunk of size === undefined ? source : context.spool.read()) {
      if (size === undefined) await context.spool.write(chunk);
      done += chunk.length;
      context.onProgress?.(done, size);
      for (let start = 0; start < chunk.length; start += BATCH_BYTES) {
        yield asBuffer(chunk.subarray(start, start + BATCH_BYTES));
      }
    }
    size = done;
  }
  return { chunks, close: () => abandon(source) };
}

export function localPath(file: string | URL): string {
  const isRemote = file instanceof URL ? file.protocol !== 'file:' : /^\w{2,}:\/\//.test(file);
  if (isRemote) {
    throw new InputError('the input must be a local file; download it, or pipe it in');
  }
  return file instanceof URL ? fileURLToPath(file) : file;
}

export function unreadable(path: string, error: unknown): InputError {
  const reason = /^E\w+: ([^,]+)/.exec(reasonOf(error))?.[1] ?? reasonOf(error);
  return new InputError(`cannot read ${JSON.stringify(path)}: ${reason}`, { cause: error });
}

export async function fileInput(path: string, context: ReadContext): Promise<ByteInput> {
  const refuse = (error: unknown): never => {
    throw error instanceof InputError || context.signal?.aborted ? error : unreadable(path, error);
  };
  const first = await stat(path, { bigint: true }).catch(refuse);
  if (!first.isFile()) {
    async function* pipe(): AsyncGenerator<Uint8Array> {
      const stream = createReadStream(path) as AsyncIterable<Buffer>;
      try {
        yield* context.signal ? untilAborted(stream, context.signal) : stream;
      } catch (error) {
        refuse(error);
      }
    }
    return { ...spooledInput(pipe(), context), name: path };
  }
  const size = Number(first.size);
  const slice = (start: number, end: number): Promise<Buffer> =>
    readUnchanged(path, first, start, Math.min(end, size)).catch(refuse);
  return { ...seekableInput({ size, slice }, context), name: path };
}

/** Opens the file anew each time, so that a source holds no descriptor and needs no closing. */
async function readUnchanged(
  path: string,
  first: BigIntStats,
  start: number,
  end: number,
): Promise<Buffer> {
  const file = await open(path);
  try {
    const bytes = Buffer.alloc(end - start);
    for (let filled = 0; filled < bytes.length;) {
      const { bytesRead } = await file.read(bytes, filled, bytes.length - filled, start + filled);
      if (bytesRead === 0) throw inputChanged();
      filled += bytesRead;
    }
    const now = await file.stat({ bigint: true });
    if (now.size !== first.size || now.mtimeNs !== first.mtimeNs) throw inputChanged();
    return bytes;
  } finally {
    await file.close();
  }
}
