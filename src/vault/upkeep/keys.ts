/** Adding and removing the keys that open a vault. Each is one commit, and no data moves. */
import { describeSlot, MAX_KEY_SLOTS, unwrapKey, wrapKey } from '../../crypto/key-slots.js';
import { InputError } from '../../errors.js';
import { secretOf } from '../connect.js';
import type { CallContext } from '../calls/context.js';
import type { KeyOptions } from '../options.js';

/** A key or passphrase that opens the vault. */
export interface KeyInfo {
  id: string;
  kind: 'key' | 'passphrase';
  /** Whether this is the key that opened the vault. */
  current: boolean;
}

function describeKey(context: CallContext, slot: Uint8Array): KeyInfo {
  const { id, kind } = describeSlot(slot);
  return { id, kind, current: id === context.connection.keySlotId };
}

export function listKeys(context: CallContext): KeyInfo[] {
  return context.manifest.keySlots.map((slot) => describeKey(context, slot));
}

export async function addKey(context: CallContext, options: KeyOptions): Promise<KeyInfo> {
  const secret = await secretOf(options);
  // A second slot for one secret would keep it working after the first was removed.
  if (await unwrapKey(context.manifest.keySlots, secret)) {
    throw new InputError('that key or passphrase opens the vault already');
  }
  const slot = await wrapKey(context.connection.log.masterKey, secret);
  await context.commit((manifest) => {
    if (manifest.keySlots.length === MAX_KEY_SLOTS) {
      throw new InputError(`a vault has at most ${MAX_KEY_SLOTS} keys`);
    }
    return { ...manifest, keySlots: [...manifest.keySlots, slot] };
  });
  return describeKey(context, slot);
}

export async function removeKey(context: CallContext, id: string): Promise<void> {
  await context.commit((manifest) => {
    const slots = manifest.keySlots.filter((slot) => describeSlot(slot).id !== id);
    // The id is not repeated: someone may have typed a secret in its place.
    if (slots.length === manifest.keySlots.length) {
      throw new InputError('no key has that id: `hushtable key list` shows them');
    }
    if (slots.length === 0) throw new InputError('the last key cannot be removed');
    return { ...manifest, keySlots: slots };
  });
  // An older manifest still holds the slot, so here a failure to remove it must be heard.
  await context.connection.log.prune(context.store);
}
