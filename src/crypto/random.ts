import { bytesToHex } from '@noble/hashes/utils.js';
import { aes } from './native-aes.js';

const MOST_BYTES_A_CALL = 65_536;

/** Bytes from the system's secure generator. */
export function randomBytes(length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at += MOST_BYTES_A_CALL) {
    crypto.getRandomValues(bytes.subarray(at, at + MOST_BYTES_A_CALL));
  }
  return bytes;
}

/** A fresh name part that no other client will pick. */
export function randomId(): string {
  return bytesToHex(randomBytes(12));
}

/** Words `first` to `first + count` of the AES-CTR stream under `key`: a PRF, in bulk. */
export function keyedWords(key: Uint8Array, first: number, count: number): Uint32Array {
  const counter = new Uint8Array(16);
  new DataView(counter.buffer).setBigUint64(8, BigInt(Math.floor(first / 4)));
  const skip = first % 4;
  const stream = aes.keyStream(key, counter, (skip + count) * 4);
  return new Uint32Array(aligned(stream).buffer, 0, skip + count).subarray(skip);
}

function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset === 0 ? bytes : bytes.slice();
}

/** A permutation of 0 to `length - 1`, each equally likely (Fisher and Yates). */
export function randomPermutation(length: number): Uint32Array {
  const order = new Uint32Array(length);
  let words: Uint32Array = new Uint32Array(0);
  let used = 0;
  for (let i = 0; i < length;) {
    if (used === words.length) {
      words = new Uint32Array(randomBytes(4096).buffer);
      used = 0;
    }
    const word = words[used++];
    // Words past the last whole multiple of i + 1 would favour the low places.
    if (word >= 2 ** 32 - (2 ** 32 % (i + 1))) continue;
    const place = word % (i + 1);
    order[i] = order[place];
    order[place] = i++;
  }
  return order;
}
