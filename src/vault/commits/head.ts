/**
 * Finds the newest manifest in a store.
 *
 * A manifest has a twin: a copy, under its name and a digest of its bytes. A writer adds the twin
 * only once it has won the number, so where the two differ the twin's name says which is right.
 * Only the highest number is ever read. Damage never leads back to an older version.
 */
import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { IntegrityError } from '../../errors.js';
import type { ObjectInfo, Store } from '../../store/store.js';
import { MANIFEST_PREFIX, manifestName } from '../stored/manifest-codec.js';

/** A manifest or a twin, as a listing shows it. */
export interface ManifestCopy extends ObjectInfo {
  version: number;
  /** Only a twin has one. */
  digest: string | undefined;
}

type Twin = ManifestCopy & { digest: string };

export interface ManifestHead {
  version: number;
  data: Uint8Array;
  digest: string;
  /** All that the store listed just after `data` was read or written. */
  copies: ManifestCopy[];
  /** Whether the manifest itself was damaged or missing. */
  fromTwin: boolean;
}

/** A twin is this and then the manifest, so that neither can be taken for the other. */
export const TWIN_MARK = utf8ToBytes('TWIN\n');

export function manifestDigest(data: Uint8Array): string {
  return bytesToHex(sha256(data).subarray(0, 8));
}

export function twinName({ version, digest }: Pick<ManifestHead, 'version' | 'digest'>): string {
  return `${manifestName(version)}.${digest}`;
}

export async function writeTwin(
  store: Store,
  head: Omit<ManifestHead, 'copies' | 'fromTwin'>,
): Promise<void> {
  await store.put(twinName(head), concatBytes(TWIN_MARK, head.data));
}

/** The manifest in a twin. Undefined if the twin is damaged or missing. */
export async function readTwin(
  store: Store,
  twin: Pick<ManifestHead, 'version' | 'digest'>,
): Promise<Uint8Array | undefined> {
  const stored = await store.get(twinName(twin));
  if (!stored || !equalBytes(stored.subarray(0, TWIN_MARK.length), TWIN_MARK)) return undefined;
  const data = stored.subarray(TWIN_MARK.length);
  return manifestDigest(data) === twin.digest ? data : undefined;
}

/** In ascending order of version. */
export async function listCopies(store: Store): Promise<ManifestCopy[]> {
  const copies: ManifestCopy[] = [];
  for await (const object of store.list(MANIFEST_PREFIX)) {
    const match = /^(\d{16})(?:\.([0-9a-f]{16}))?$/.exec(object.name.slice(MANIFEST_PREFIX.length));
    if (match) copies.push({ ...object, version: Number(match[1]), digest: match[2] });
  }
  return copies.sort((a, b) => a.version - b.version);
}

/**
 * The highest version's twins, earliest first. There are two only if two writers both took the
 * number. A writer reports success only if it has seen no other twin, so the earliest counts.
 */
export function newestTwins(copies: readonly ManifestCopy[]): Twin[] {
  const version = copies.at(-1)?.version;
  return copies
    .filter((copy): copy is Twin => copy.version === version && copy.digest !== undefined)
    .sort((a, b) => a.modified - b.modified);
}

/** A vault that was made anew can reach the same number, so the number alone does not tell. */
function stillNewest(known: ManifestHead, copies: readonly ManifestCopy[]): boolean {
  const [now, then] = [copies.at(-1), known.copies.at(-1)];
  if (now?.version !== known.version) return false;
  const twin = newestTwins(copies).at(0);
  if (twin) return twin.digest === known.digest;
  return now.name === then?.name && now.size === then.size && now.modified === then.modified;
}

/**
 * Undefined if the store has no manifest; `known` if that is still the newest.
 *
 * A slow writer can create a number that clean-up has already removed, and such a manifest was
 * never committed. But a number is only removed once a higher one exists. So a manifest is genuine
 * if it is still the highest after it has been read.
 */
export async function readHead(
  store: Store,
  known?: ManifestHead,
): Promise<ManifestHead | undefined> {
  let copies = await listCopies(store);
  if (known && stillNewest(known, copies)) return known;
  while (copies.length > 0) {
    const { version } = copies.at(-1)!;
    const data = await store.get(manifestName(version));
    copies = await listCopies(store);
    if (copies.at(-1)?.version !== version) continue;

    const twin = newestTwins(copies).at(0);
    const digest = data && manifestDigest(data);
    if (digest && digest === (twin?.digest ?? digest)) {
      return { version, data, digest, copies, fromTwin: false };
    }
    if (!twin) throw new IntegrityError(`the store lists ${manifestName(version)} but has lost it`);
    const spare = await readTwin(store, twin);
    if (spare) return { version, data: spare, digest: twin.digest, copies, fromTwin: true };
    copies = await listCopies(store);
    if (newestTwins(copies).at(0)?.name !== twin.name) continue;
    throw new IntegrityError(
      `${manifestName(version)} and its twin are both damaged: put either back from a backup`,
    );
  }
  return undefined;
}
