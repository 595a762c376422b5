import { ctr, gcm } from '@noble/ciphers/aes.js';

export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

/** AES-256 in the two modes that we use. Implementations give the same bytes. */
export interface Aes {
  /** Writes the GCM ciphertext and then the tag into `out`. */
  encrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    associatedData: Uint8Array,
    plain: Uint8Array,
    out: Uint8Array,
  ): void;
  /** Throws unless the tag at the end of `sealed` is right. */
  decrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    associatedData: Uint8Array,
    sealed: Uint8Array,
  ): Uint8Array;
  /** The CTR key stream from a 16-byte counter block onwards. */
  keyStream(key: Uint8Array, counter: Uint8Array, length: number): Uint8Array;
}

export const portableAes: Aes = {
  encrypt: (key, nonce, associatedData, plain, out) =>
    out.set(gcm(key, nonce, associatedData).encrypt(plain)),
  decrypt: (key, nonce, associatedData, sealed) => gcm(key, nonce, associatedData).decrypt(sealed),
  keyStream: (key, counter, length) => ctr(key, counter).encrypt(new Uint8Array(length)),
};
