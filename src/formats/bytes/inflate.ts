/** Unpacks gzip and deflate, and limits how far ZIP, workbooks and Zstandard may expand. */
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createInflateRaw } from 'node:zlib';
import { InputError } from '../../errors.js';
import { formatBytes, MiB } from '../../units.js';
import { reasonOf } from '../messages.js';
import { BATCH_BYTES } from '../records.js';
import type { Chunks } from './chunks.js';

/** Tables shrink some 5 to 30 times, and a file made to exhaust its reader 1,000 times or more. */
const MOST_EXPANSION = 200;
const FREE_BYTES = 32 * MiB;

/** Refuses input that has grown from `packed` bytes to `unpacked`, if that is beyond reason. */
export function checkExpansion(
  what: string,
  packed: number,
  unpacked: number,
  advice: string,
): void {
  if (unpacked <= Math.max(FREE_BYTES, MOST_EXPANSION * packed)) return;
  throw new InputError(
    `${what} expands to over ${MOST_EXPANSION} times its size and over ${formatBytes(FREE_BYTES)}, which is the limit; ${advice}`,
  );
}

export function inflated(chunks: Chunks, format: 'gzip' | 'ZIP'): Chunks {
  return async function* () {
    const inflate = (format === 'gzip' ? createGunzip : createInflateRaw)({
      chunkSize: BATCH_BYTES,
    });
    // An error on either side reaches the loop below.
    pipeline(Readable.from(chunks(), { highWaterMark: 1 }), inflate, () => undefined);
    try {
      yield* inflate as AsyncIterable<Buffer>;
    } catch (error) {
      if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
      throw new InputError(`the ${format} data is damaged or cut short: ${reasonOf(error)}`);
    }
  };
}
