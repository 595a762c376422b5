/** Arrays and Node's Buffers, without a copy or a fill. */
import { releasable, reused } from './buffers.js';

/** A plain array with memory of its own, not zeroed: the caller fills all of it. */
export function allocate(length: number): Uint8Array {
  return releasable(
    new Uint8Array(reused(length) ?? Buffer.allocUnsafeSlow(length).buffer, 0, length),
  );
}

export function asBuffer(data: Uint8Array): Buffer {
  return Buffer.from(data.buffer, data.byteOffset, data.length);
}
