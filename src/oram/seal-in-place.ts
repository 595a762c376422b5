/** Seals a large buffer where it lies, a part at a time, so that it is never in memory twice. */
import { SEAL_OVERHEAD, type Sealer } from '../crypto/sealer.js';
import { KiB } from '../units.js';

function partBytes(plainBytes: number): number {
  return Math.max(4 * KiB, Math.ceil(plainBytes / 16));
}

function partCount(plainBytes: number): number {
  return Math.ceil(plainBytes / partBytes(plainBytes));
}

export function sealedInPlaceBytes(plainBytes: number): number {
  return plainBytes + partCount(plainBytes) * SEAL_OVERHEAD;
}

/** The memory that sealing or opening takes beside the buffer. */
export function inPlaceWorkBytes(plainBytes: number): number {
  return 2 * partBytes(plainBytes);
}

/** `buffer` has the sealed size, and starts with the plaintext. */
export function sealInPlace(
  sealer: Sealer,
  place: string,
  buffer: Uint8Array,
  plainBytes: number,
): void {
  const size = partBytes(plainBytes);
  // From the end, so that a part grows only over those that are done.
  for (let part = partCount(plainBytes) - 1; part >= 0; part--) {
    const plain = buffer.subarray(part * size, Math.min(plainBytes, (part + 1) * size));
    buffer.set(sealer.seal(`${place}#${part}`, plain), part * (size + SEAL_OVERHEAD));
  }
}

/** Leaves the plaintext at the start of `buffer`. */
export function openInPlace(
  sealer: Sealer,
  place: string,
  buffer: Uint8Array,
  plainBytes: number,
): void {
  const size = partBytes(plainBytes);
  const step = size + SEAL_OVERHEAD;
  for (let part = 0; part < partCount(plainBytes); part++) {
    const sealed = buffer.subarray(part * step, (part + 1) * step);
    buffer.set(sealer.open(`${place}#${part}`, sealed), part * size);
  }
}
