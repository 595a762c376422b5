import { StoreError } from '../../errors.js';
import { tooLarge } from '../failures.js';
import { allocate } from '../node-buffers.js';
import type { BodyStream } from './transport.js';

/** Reads a body of at most `limit` bytes, and of exactly `declared` if that is given. */
export function readBody(body: BodyStream, limit: number, declared?: number): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      reject(error);
      body.destroy();
    };
    const cut = (): void => {
      fail(new StoreError("the store's answer was cut short", { transient: true }));
    };
    body.on('error', cut);
    if (body.destroyed) return cut();
    if (declared !== undefined && declared > limit) return fail(tooLarge(limit));

    const most = declared ?? limit;
    let data = allocate(declared ?? 0);
    let filled = 0;
    body.on('data', (chunk: Uint8Array) => {
      const end = filled + chunk.length;
      if (end > most) return fail(tooLarge(most));
      if (end > data.length) {
        const larger = allocate(Math.min(most, 2 * end));
        larger.set(data.subarray(0, filled));
        data = larger;
      }
      data.set(chunk, filled);
      filled = end;
    });
    body.on('end', () => {
      if (filled < (declared ?? 0)) cut();
      else resolve(filled === data.length ? data : data.slice(0, filled));
    });
    body.on('close', () => {
      if (!body.readableEnded) cut();
    });
  });
}
