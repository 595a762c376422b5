import type { Store } from '../../store/store.js';
import { openManifest } from '../stored/manifest-codec.js';
import type { Manifest, Shelf } from '../manifest.js';
import { LostShelfError, shelfReader } from './annexes.js';
import { readHead, type ManifestHead } from './head.js';

/** Opens a manifest, or a newer one if a commit and `gc` have taken its shelf since it was read. */
export async function openHead(
  store: Store,
  head: ManifestHead,
  masterKey: Uint8Array,
  known: Shelf | null,
): Promise<{ head: ManifestHead; manifest: Manifest }> {
  try {
    const readShelf = shelfReader(store, masterKey, known);
    return { head, manifest: await openManifest(head.data, head.version, masterKey, readShelf) };
  } catch (error) {
    const newer = error instanceof LostShelfError ? await readHead(store) : undefined;
    if (!newer || newer.version <= head.version) throw error;
    return openHead(store, newer, masterKey, known);
  }
}
