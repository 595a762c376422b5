/**
 * Snapshots: what each superseded version held, for `history` and `restore`, until `gc` takes it.
 *
 * A commit stores the snapshot of the version that it replaces, under its own token. So a writer
 * that loses a race overwrites nothing, and the ancestry says which snapshots count. A snapshot has
 * no key slots: it cannot keep a removed key alive, nor stand in for a manifest.
 */
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import type { ObjectInfo, Store } from '../../store/store.js';
import { clamp } from '../../units.js';
import { decodeBody, encodeBody, type ShelfReader } from '../stored/manifest-codec.js';
import { versionDigits, type Manifest, type ManifestBody } from '../manifest.js';
import { paddedBytes } from '../stored/format-2.js';
import type { Lineage } from './ancestry.js';
import { LostShelfError, shelfReader } from './annexes.js';
import { openObject, sealObject } from './sealed-objects.js';

const SNAPSHOT_PREFIX = 'history/';
const MOST_READS_AT_ONCE = 32;

export interface ListedSnapshot extends ObjectInfo {
  version: number;
  /** The token of the commit that stored it, which would have made the next version. */
  successorToken: string;
}

export function snapshotName(version: number, successorToken: string): string {
  return `${SNAPSHOT_PREFIX}${versionDigits(version)}-${successorToken}`;
}

/** The size of the snapshot that a commit stores, unless the commit makes the manifest smaller. */
export function snapshotBytes(next: Manifest): number {
  return paddedBytes(next) + SEAL_OVERHEAD;
}

export function sealSnapshot(
  base: Manifest,
  next: Manifest,
  masterKey: Uint8Array,
): { name: string; data: Uint8Array } {
  const name = snapshotName(base.version, next.ancestry[0]);
  const body = { ...base, ancestry: base.ancestry.slice(0, 1) };
  const plain = encodeBody(body, Math.max(paddedBytes(body), paddedBytes(next)));
  return { name, data: sealObject(masterKey, name, plain) };
}

/** Undefined if there is none, or its shelf has gone. Throws `IntegrityError` if it is damaged. */
export async function readSnapshot(
  lineage: Lineage,
  name: string,
  readShelf: ShelfReader = shelvesOf(lineage),
): Promise<ManifestBody | undefined> {
  const sealed = await lineage.store.get(name);
  if (!sealed) return undefined;
  const plain = openObject(lineage.masterKey, name, sealed);
  return decodeBody(plain, readShelf).catch((error: unknown) => {
    if (error instanceof LostShelfError && error.isGone) return undefined;
    throw error;
  });
}

function shelvesOf({ store, masterKey, manifest }: Lineage): ShelfReader {
  return shelfReader(store, masterKey, manifest.shelf);
}

/**
 * What each snapshot holds, in order, or `'damaged'`, with several requests under way. One that has
 * gone since it was listed is passed over.
 */
export async function* readSnapshots(
  lineage: Lineage,
  listed: readonly ListedSnapshot[],
  budget: number,
): AsyncGenerator<[ListedSnapshot, ManifestBody | 'damaged']> {
  const largest = listed.reduce((most, { size }) => Math.max(most, size), 1);
  const atOnce = clamp(Math.floor(budget / 8 / largest), 1, MOST_READS_AT_ONCE);
  const readShelf = shelvesOf(lineage);
  const read = ({ name }: ListedSnapshot): Promise<ManifestBody | 'damaged' | undefined> =>
    readSnapshot(lineage, name, readShelf).catch((error: unknown) => {
      if (error instanceof IntegrityError) return 'damaged';
      throw error;
    });
  for (let first = 0; first < listed.length; first += atOnce) {
    const bodies = await Promise.all(listed.slice(first, first + atOnce).map(read));
    for (const [i, body] of bodies.entries()) if (body) yield [listed[first + i], body];
  }
}

/** Oldest first, with those of commits that lost a race, or never finished. */
export async function listSnapshots(store: Store): Promise<ListedSnapshot[]> {
  const snapshots: ListedSnapshot[] = [];
  for await (const object of store.list(SNAPSHOT_PREFIX)) {
    const match = /^(\d{16})-([0-9a-f]{16})$/.exec(object.name.slice(SNAPSHOT_PREFIX.length));
    if (match) snapshots.push({ ...object, version: Number(match[1]), successorToken: match[2] });
  }
  return snapshots;
}
