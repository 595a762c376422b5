/**
 * All the ids that older versions used and `gc` has not yet taken: a manifest's, and its chain's.
 */
import type { Store } from '../../store/store.js';
import { decodeJson } from '../stored/manifest-codec.js';
import type { Annex, ManifestBody, Retired } from '../manifest.js';
import { ANNEX, type StoredOlderRetired } from '../stored/format-2.js';
import { RETIRED } from '../stored/parts.js';
import { olderRetiredName, readAnnex } from './annexes.js';

export interface AllRetired {
  /** Oldest first. An id that was restored may be in use again, or come twice. */
  entries: Retired[];
  /** The links of the chain. */
  links: Annex[];
  /**
   * The link that could not be read. What it and those before it held counts as never committed.
   */
  lost: Annex | undefined;
}

export class RetiredIds {
  readonly #links = new Map<string, StoredOlderRetired>();

  constructor(
    private readonly store: Store,
    private readonly masterKey: Uint8Array,
  ) {}

  /** Fetches the links of a manifest's chain that are not yet known. */
  async load(manifest: ManifestBody): Promise<AllRetired> {
    for (let link = manifest.olderRetired; link; link = this.#links.get(link.id)?.older ?? null) {
      if (this.#links.has(link.id)) continue;
      const plain = await readAnnex(this.store, this.masterKey, olderRetiredName(link), link);
      if (typeof plain !== 'string') {
        this.#links.set(link.id, decodeJson(plain) as StoredOlderRetired);
      }
    }
    return this.of(manifest);
  }

  /** As `load`, with no request, for a manifest that it has been given before. */
  of(manifest: ManifestBody): AllRetired {
    const lists = [manifest.retired];
    const links: Annex[] = [];
    let link = manifest.olderRetired;
    while (link) {
      const stored = this.#links.get(link.id);
      if (!stored) break;
      links.push(link);
      lists.push(RETIRED.read(stored.retired));
      link = stored.older && ANNEX.read(stored.older);
    }
    return { entries: lists.reverse().flat(), links, lost: link ?? undefined };
  }
}
