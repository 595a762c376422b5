/**
 * Keeps a manifest small. Tables that have not changed lately go on a shelf, and old entries of
 * `retired` into a chain of lists. Each is a blob that one commit writes and later ones only name.
 * Counts alone decide when.
 */
import { randomId } from '../../crypto/random.js';
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import type { Store } from '../../store/store.js';
import { decodeJson, encodeJson, type ShelfReader } from '../stored/manifest-codec.js';
import type { Annex, Manifest, Shelf } from '../manifest.js';
import { ANNEX, writeShelf, type StoredOlderRetired } from '../stored/format-2.js';
import { RETIRED } from '../stored/parts.js';
import { readStoredTable, type StoredTable } from '../stored/table.js';
import { openObject, sealObject } from './sealed-objects.js';

const MOST_RETIRED = 32;
const MOST_UNSHELVED_TABLES = 16;

export interface AnnexObject {
  name: string;
  plain: Uint8Array;
}

/** A shelf, which no vault opens without, has a twin. */
export function shelfNames({ id }: Annex): [string, string] {
  return [`blobs/${id}/shelf`, `blobs/${id}/shelf-twin`];
}

export function olderRetiredName({ id }: Annex): string {
  return `blobs/${id}/retired`;
}

/** The manifest as it is to be stored, and the new annexes that it then names. */
export function annexed(next: Manifest): { manifest: Manifest; objects: AnnexObject[] } {
  const objects: AnnexObject[] = [];
  let { shelf, retired, olderRetired } = next;
  const shelved = new Set(shelf?.tables);
  const unshelved = next.tables.filter((table) => !shelved.has(table)).length;
  // A new shelf costs as much as all the tables, and each table off it costs every commit.
  if (unshelved > Math.max(MOST_UNSHELVED_TABLES, Math.sqrt(next.tables.length))) {
    if (shelf) retired = [...retired, { id: shelf.id, at: next.committedAt! }];
    const { stored, bytes } = writeShelf(next.tables);
    const plain = encodeJson(stored, bytes);
    shelf = { id: randomId(), bytes, tables: next.tables };
    objects.push(...shelfNames(shelf).map((name) => ({ name, plain })));
  }
  if (retired.length > MOST_RETIRED) {
    const older = olderRetired && ANNEX.write(olderRetired);
    const plain = encodeJson({
      retired: RETIRED.write(retired),
      older,
    } satisfies StoredOlderRetired);
    olderRetired = { id: randomId(), bytes: plain.length };
    retired = [];
    objects.push({ name: olderRetiredName(olderRetired), plain });
  }
  return { manifest: { ...next, shelf, retired, olderRetired }, objects };
}

export async function writeAnnex(
  store: Store,
  masterKey: Uint8Array,
  { name, plain }: AnnexObject,
): Promise<void> {
  await store.put(name, sealObject(masterKey, name, plain));
}

export async function readAnnex(
  store: Store,
  masterKey: Uint8Array,
  name: string,
  { bytes }: Annex,
): Promise<Uint8Array | 'damaged' | 'missing'> {
  try {
    const sealed = await store.get(name, { mostBytes: bytes + SEAL_OVERHEAD });
    return sealed ? openObject(masterKey, name, sealed) : 'missing';
  } catch (error) {
    if (error instanceof IntegrityError) return 'damaged';
    throw error;
  }
}

export class LostShelfError extends IntegrityError {
  /** `isGone` if neither copy is there, as when `gc` has taken them. */
  constructor(
    annex: Annex,
    readonly isGone: boolean,
  ) {
    super(
      `${shelfNames(annex)[0]}, which lists the tables, and its twin are both damaged or missing: ` +
        'put either back from a backup',
    );
    this.name = IntegrityError.name;
  }
}

/** Reads shelves, but not again the one that it read last, which at first is `known`. */
export function shelfReader(store: Store, masterKey: Uint8Array, known: Shelf | null): ShelfReader {
  let last = known && { id: known.id, shelf: Promise.resolve(known) };
  async function read(annex: Annex): Promise<Shelf> {
    let isGone = true;
    for (const name of shelfNames(annex)) {
      const plain = await readAnnex(store, masterKey, name, annex);
      if (plain === 'damaged') isGone = false;
      if (typeof plain === 'string') continue;
      return { ...annex, tables: (decodeJson(plain) as StoredTable[]).map(readStoredTable) };
    }
    throw new LostShelfError(annex, isGone);
  }
  return (annex) => {
    if (last?.id !== annex.id) last = { id: annex.id, shelf: read(annex) };
    return last.shelf;
  };
}
