import { releasable, release } from '../store/buffers.js';
import { portableAes, TAG_BYTES, type Aes } from './aes.js';

// Asked for at run time, so that a bundle for the browser has no import to resolve.
const node = globalThis.process?.getBuiltinModule?.('node:crypto');

/** A Buffer's `slice` does not copy, so none is let out of this file. */
function plainArray(buffer: Uint8Array): Uint8Array {
  return releasable(new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length));
}

/** OpenSSL's AES, where the platform has it. */
export const nativeAes: Aes | undefined = node && {
  encrypt(key, nonce, associatedData, plain, out) {
    const cipher = node.createCipheriv('aes-256-gcm', key, nonce).setAAD(associatedData);
    const encrypted = plainArray(cipher.update(plain));
    out.set(encrypted);
    release(encrypted);
    cipher.final();
    out.set(cipher.getAuthTag(), plain.length);
  },
  decrypt(key, nonce, associatedData, sealed) {
    const end = sealed.length - TAG_BYTES;
    const cipher = node.createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
    cipher.setAAD(associatedData).setAuthTag(sealed.subarray(end));
    const plain = cipher.update(sealed.subarray(0, end));
    cipher.final();
    return plainArray(plain);
  },
  keyStream: (key, counter, length) =>
    plainArray(node.createCipheriv('aes-256-ctr', key, counter).update(new Uint8Array(length))),
};

/** The fastest that this platform has. */
export const aes: Aes = nativeAes ?? portableAes;
