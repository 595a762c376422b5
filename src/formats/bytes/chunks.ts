/** Streams of bytes that can be started again. */
import { asBuffer } from '../../store/node-buffers.js';
import { BATCH_BYTES } from '../records.js';

/** Each call starts from the first byte. */
export type Chunks = () => AsyncIterable<Buffer>;

/** Takes items from the front of a stream, and gives them with a stream that still has them. */
export async function takeFirst<T>(
  items: AsyncIterable<T> | Iterable<T>,
  isEnough: (item: T) => boolean,
): Promise<[first: T[], all: AsyncIterable<T>]> {
  const rest = (async function* () {
    yield* items;
  })();
  const first: T[] = [];
  for (let next = await rest.next(); !next.done; next = await rest.next()) {
    first.push(next.value);
    if (isEnough(next.value)) break;
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* first;
      yield* rest;
    } finally {
      await rest.return();
    }
  }
  return [first, all()];
}

/** The first `bytes` or more, and a stream whose first reading goes on from this one. */
export async function peek(chunks: Chunks, bytes: number): Promise<[head: Buffer, all: Chunks]> {
  let taken = 0;
  const [first, started] = await takeFirst(chunks(), (chunk) => (taken += chunk.length) >= bytes);
  const unread = [started];
  return [Buffer.concat(first), () => unread.pop() ?? chunks()];
}

/**
 * Copies into chunks of one size, so that nothing depends on how a producer cut or reuses its own.
 */
export async function* evenChunks(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Buffer> {
  let out = Buffer.alloc(BATCH_BYTES);
  let filled = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      const copied = asBuffer(chunk).copy(out, filled, at);
      at += copied;
      filled += copied;
      if (filled < BATCH_BYTES) continue;
      yield out;
      out = Buffer.alloc(BATCH_BYTES);
      filled = 0;
    }
  }
  if (filled > 0) yield out.subarray(0, filled);
}

/** Stops waiting for a silent producer when the signal fires. */
export async function* untilAborted<T>(
  items: AsyncIterable<T>,
  signal: AbortSignal,
): AsyncGenerator<T> {
  const iterator = items[Symbol.asyncIterator]();
  let giveUp: (reason: unknown) => void = () => undefined;
  const onAbort = (): void => giveUp(signal.reason);
  signal.addEventListener('abort', onAbort);
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await new Promise<IteratorResult<T>>((resolve, reject) => {
        giveUp = reject;
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
    abandon(iterator);
  }
}

/** Ends an iterator without waiting, since it may be blocked on a pipe. */
export function abandon(iterator: AsyncIterator<unknown>): void {
  iterator.return?.().catch(() => undefined);
}

/** Takes exact numbers of bytes from a stream. */
export class ChunkReader {
  /** How many bytes have been taken. */
  position = 0;
  #held: Buffer = Buffer.alloc(0);
  readonly #chunks: AsyncIterator<Buffer>;

  constructor(
    chunks: AsyncIterable<Buffer>,
    private readonly cutShort: () => Error,
  ) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async isAtEnd(): Promise<boolean> {
    return !(await this.#fill(1));
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.#fill(length))) throw this.cutShort();
    const bytes = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(length);
    this.position += length;
    return bytes;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }

  async #fill(length: number): Promise<boolean> {
    while (this.#held.length < length) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      this.#held = Buffer.concat([this.#held, next.value]);
    }
    return true;
  }
}
