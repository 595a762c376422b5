/**
 * Gives large buffers back as soon as they are done with. Left to the collector, they pile up to
 * 64 MiB whatever the budget, and then force a full collection.
 */
import { KiB } from '../units.js';

const WORTH_RELEASING = 32 * KiB;
const ours = new WeakSet<ArrayBufferLike>();
let drain: InstanceType<typeof MessageChannel>['port1'] | undefined;

/** Fresh memory of this size costs page faults, so the last such buffer waits to be used again. */
const WORTH_REUSING = 512 * KiB;
let spare: WeakRef<ArrayBuffer> | undefined;

/** The buffer that was released last, with its old contents, if it has this length. */
export function reused(length: number): ArrayBuffer | undefined {
  const buffer = spare?.deref();
  if (buffer?.byteLength !== length) return undefined;
  spare = undefined;
  return buffer;
}

/** Marks a buffer that was made for its caller alone. No other is ever released. */
export function releasable(bytes: Uint8Array): Uint8Array {
  if (bytes.length >= WORTH_RELEASING) ours.add(bytes.buffer);
  return bytes;
}

/** Whether the buffer is its holder's alone, who then answers for it. */
export function disown({ buffer }: ArrayBufferView): boolean {
  return ours.delete(buffer);
}

/**
 * Every view of the buffer is empty afterwards. Never for one that a socket may still be sending.
 */
export function release(view: ArrayBufferView): void {
  const buffer = view.buffer as ArrayBuffer;
  if (buffer.byteLength < WORTH_REUSING) free(view);
  else if (ours.delete(buffer))
    spare = new WeakRef(structuredClone(buffer, { transfer: [buffer] }));
}

/** Like `release`, for a buffer that no read could use again: it is never kept as the spare. */
export function free({ buffer }: ArrayBufferView): void {
  if (!ours.delete(buffer)) return;
  // A buffer that is transferred to a closed port has no owner left.
  if (!drain) {
    drain = new MessageChannel().port1;
    drain.close();
  }
  drain.postMessage(null, [buffer as ArrayBuffer]);
}
