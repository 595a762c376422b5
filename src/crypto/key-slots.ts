/**
 * A key slot wraps the vault's master key, with XChaCha20-Poly1305, under a key or a passphrase.
 * Its bytes: kind (1), scrypt's log2 N, r and p (3), salt (16), nonce (24), wrapped key (48).
 */
import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { scryptAsync } from '@noble/hashes/scrypt.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { KeyError } from '../errors.js';
import { randomBytes } from './random.js';
import { deriveKey, KEY_BYTES } from './sealer.js';

export type Secret = { key: Uint8Array } | { passphrase: string };

export const KEY_SLOT_BYTES = 92;
export const MAX_KEY_SLOTS = 32;
const SALT_AT = 4;
const NONCE_AT = 20;
const WRAPPED_AT = 44;
/** The first four bytes of each kind of key slot. */
const UNDER_KEY = [1, 0, 0, 0];
/** 64 MiB of scrypt, twice over. */
const UNDER_PASSPHRASE = [2, 16, 8, 2];

export function describeSlot(slot: Uint8Array): { id: string; kind: 'key' | 'passphrase' } {
  const id = bytesToHex(slot.subarray(SALT_AT, SALT_AT + 4));
  return { id, kind: slot[0] === UNDER_KEY[0] ? 'key' : 'passphrase' };
}

export function checkSecret(secret: Secret): void {
  if ('passphrase' in secret) {
    if (typeof secret.passphrase !== 'string' || secret.passphrase === '') {
      throw new KeyError('a passphrase is a string, and not empty');
    }
  } else if (!(secret.key instanceof Uint8Array) || secret.key.length !== KEY_BYTES) {
    throw new KeyError('a key is 32 bytes in a Uint8Array, as generateKey() gives');
  }
}

export async function wrapKey(masterKey: Uint8Array, secret: Secret): Promise<Uint8Array> {
  const slot = randomBytes(KEY_SLOT_BYTES);
  slot.set('key' in secret ? UNDER_KEY : UNDER_PASSPHRASE);
  slot.set((await slotCipher(slot, secret)).encrypt(masterKey), WRAPPED_AT);
  return slot;
}

/** The master key and the slot that gave it, if any slot opens with this secret. */
export async function unwrapKey(
  slots: readonly Uint8Array[],
  secret: Secret,
): Promise<{ masterKey: Uint8Array; slot: Uint8Array } | undefined> {
  for (const slot of slots) {
    if (slot[0] !== ('key' in secret ? UNDER_KEY : UNDER_PASSPHRASE)[0]) continue;
    // The cost is read before anything is authenticated, so the server must not be able to raise it
    // without limit.
    if (2 ** slot[1] * slot[2] > 2 ** 21 || slot[3] > 4) continue;
    try {
      const masterKey = (await slotCipher(slot, secret)).decrypt(slot.subarray(WRAPPED_AT));
      return { masterKey, slot };
    } catch {
      continue;
    }
  }
  return undefined;
}

async function slotCipher(
  slot: Uint8Array,
  secret: Secret,
): Promise<ReturnType<typeof xchacha20poly1305>> {
  const salt = slot.subarray(SALT_AT, NONCE_AT);
  const cost = { N: 2 ** slot[1], r: slot[2], p: slot[3], dkLen: KEY_BYTES };
  const key =
    'key' in secret
      ? deriveKey(secret.key, `slot/${bytesToHex(salt)}`)
      : await scryptAsync(secret.passphrase.normalize('NFKC'), salt, cost);
  return xchacha20poly1305(key, slot.subarray(NONCE_AT, WRAPPED_AT), slot.subarray(0, NONCE_AT));
}
