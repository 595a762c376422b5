/** Seals a large buffer where it lies, a piece at a time, so that it is never in memory twice. */
import { SEAL_OVERHEAD, type Sealer } from '../crypto/sealer.js';
import { KiB } from '../units.js';

function pieceBytes(plainBytes: number): number {
  return Math.max(4 * KiB, Math.ceil(plainBytes / 16));
}

function pieceCount(plainBytes: number): number {
  return Math.ceil(plainBytes / pieceBytes(plainBytes));
}

export function sealedInPlaceBytes(plainBytes: number): number {
  return plainBytes + pieceCount(plainBytes) * SEAL_OVERHEAD;
}

/** The memory that sealing or opening takes beside the buffer. */
export function inPlaceWorkBytes(plainBytes: number): number {
  return 2 * pieceBytes(plainBytes);
}

/** `buffer` has the sealed size, and starts with the plaintext. */
export function sealInPlace(
  sealer: Sealer,
  place: string,
  buffer: Uint8Array,
  plainBytes: number,
): void {
  const size = pieceBytes(plainBytes);
  // From the end, so that a piece grows only over those that are done.
  for (let piece = pieceCount(plainBytes) - 1; piece >= 0; piece--) {
    const plain = buffer.subarray(piece * size, Math.min(plainBytes, (piece + 1) * size));
    buffer.set(sealer.seal(`${place}#${piece}`, plain), piece * (size + SEAL_OVERHEAD));
  }
}

/** Leaves the plaintext at the start of `buffer`. */
export function openInPlace(
  sealer: Sealer,
  place: string,
  buffer: Uint8Array,
  plainBytes: number,
): void {
  const size = pieceBytes(plainBytes);
  const step = size + SEAL_OVERHEAD;
  for (let piece = 0; piece < pieceCount(plainBytes); piece++) {
    const sealed = buffer.subarray(piece * step, (piece + 1) * step);
    buffer.set(sealer.open(`${place}#${piece}`, sealed), piece * size);
  }
}
