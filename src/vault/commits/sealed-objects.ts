/** Archives, snapshots and annexes. Each has a key of its own, and is bound to its name. */
import { deriveKey, Sealer } from '../../crypto/sealer.js';

export function sealObject(masterKey: Uint8Array, name: string, plain: Uint8Array): Uint8Array {
  return new Sealer(deriveKey(masterKey, name)).seal(name, plain);
}

/** Throws `IntegrityError` if the object was altered, or stored under another name. */
export function openObject(masterKey: Uint8Array, name: string, sealed: Uint8Array): Uint8Array {
  return new Sealer(deriveKey(masterKey, name)).open(name, sealed);
}
