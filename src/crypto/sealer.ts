/**
 * Sealing is AES-256-GCM under a fresh random nonce: nonce, ciphertext, tag. It hides contents and
 * detects change. It does not hide length: callers seal fixed sizes.
 */
import { hkdf } from '@noble/hashes/hkdf.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { IntegrityError } from '../errors.js';
import { NONCE_BYTES, TAG_BYTES } from './aes.js';
import { aes } from './native-aes.js';
import { openOnThread } from './opening-thread.js';
import { randomBytes } from './random.js';

export const KEY_BYTES = 32;
export const SEAL_OVERHEAD = NONCE_BYTES + TAG_BYTES;

const utf8 = new TextEncoder();

/**
 * A new key from the system's secure generator.
 *
 * @example
 * const key = generateKey(); // Keep it: without it, the data is lost.
 * const vault = await Vault.create({ store: './data', key });
 */
export function generateKey(): Uint8Array {
  return randomBytes(KEY_BYTES);
}

/** An independent key for each `purpose`, by HKDF-SHA256. */
export function deriveKey(key: Uint8Array, purpose: string): Uint8Array {
  return hkdf(sha256, key, undefined, utf8.encode(`hushtable/1/${purpose}`), KEY_BYTES);
}

/**
 * Seals blocks under one key. `place` says where a block belongs (object, position, version) and
 * is its associated data, so a block that is moved or stale does not open.
 */
export class Sealer {
  readonly #key: Uint8Array;

  constructor(key: Uint8Array) {
    this.#key = key;
  }

  seal(
    place: string,
    plain: Uint8Array,
    out: Uint8Array = new Uint8Array(plain.length + SEAL_OVERHEAD),
  ): Uint8Array {
    const nonce = crypto.getRandomValues(out.subarray(0, NONCE_BYTES));
    aes.encrypt(this.#key, nonce, utf8.encode(place), plain, out.subarray(NONCE_BYTES));
    return out;
  }

  /** The plaintext, starting on an 8-byte boundary so that typed arrays can view it. */
  open(place: string, sealed: Uint8Array): Uint8Array {
    try {
      const nonce = sealed.subarray(0, NONCE_BYTES);
      const plain = aes.decrypt(this.#key, nonce, utf8.encode(place), sealed.subarray(NONCE_BYTES));
      return plain.byteOffset % 8 === 0 ? plain : plain.slice();
    } catch {
      throw failedCheck(place);
    }
  }

  /**
   * Starts to open a run of equal blocks on a second thread, which takes over the run's buffer. The
   * plaintexts are views of that buffer. Undefined if the caller must open them itself.
   */
  openAhead(places: string[], run: Uint8Array): Iterable<Uint8Array> | undefined {
    const plainBytes = run.length / places.length - SEAL_OVERHEAD;
    const aligned = plainBytes % 8 === 0 && run.byteOffset % 8 === 0;
    const result = aligned ? openOnThread(this.#key, places, run) : undefined;
    if (!result) return undefined;
    return (function* () {
      const { plain, opened } = result();
      for (let i = 0; i < opened; i++) yield plain.subarray(i * plainBytes, (i + 1) * plainBytes);
      if (opened < places.length) throw failedCheck(places[opened]);
    })();
  }
}

function failedCheck(place: string): IntegrityError {
  return new IntegrityError(
    `${place.replace(/[#@].*/, '')} fails its check: it was altered, moved or replayed`,
  );
}
