/**
 * The token of every commit, by which a client checks that the newest version descends from one that
 * it saw, however long ago.
 *
 * A manifest holds the latest tokens. The oldest of them names an archive, which starts with that
 * token and goes further back, and whose oldest names the next. Archives are kept for ever, at
 * eight bytes a commit, each with a twin.
 */
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import type { Store } from '../../store/store.js';
import { traffic, writes, type Traffic } from '../../store/traffic.js';
import {
  MOST_ANCESTORS,
  splitTokens,
  TOKEN_DIGITS,
  versionDigits,
  type Manifest,
} from '../manifest.js';
import type { VersionMark } from './rollback-guard.js';
import { openObject, sealObject } from './sealed-objects.js';

const KEPT_ANCESTORS = MOST_ANCESTORS / 2;
const TOKEN_BYTES = TOKEN_DIGITS / 2;
/** The first archive of a vault of format 1 holds up to a thousand tokens. */
const MOST_ARCHIVE_BYTES = 1000 * TOKEN_BYTES + SEAL_OVERHEAD;

/** A version, and the means to read what came before it. */
export interface Lineage {
  store: Store;
  masterKey: Uint8Array;
  manifest: Manifest;
}

export class LostArchiveError extends IntegrityError {
  constructor(readonly first: VersionMark) {
    super(`${archiveNames(first)[0]} and its twin are both damaged or missing`);
    this.name = IntegrityError.name;
  }
}

/** The archive that starts at this version, and its twin. */
export function archiveNames({ version, token }: VersionMark): [string, string] {
  const name = `ancestry/${versionDigits(version)}-${token}`;
  return [name, `${name}.twin`];
}

/** The tokens that are due to be archived. The version's number alone decides when. */
function overflowOf({ ancestry }: Manifest): string[] {
  return ancestry.length > MOST_ANCESTORS ? ancestry.slice(KEPT_ANCESTORS - 1) : [];
}

export function archiveTraffic(next: Manifest): Traffic {
  const { length } = overflowOf(next);
  return length === 0 ? traffic() : writes(2, length * TOKEN_BYTES + SEAL_OVERHEAD);
}

/** Archives the oldest tokens if there are too many, and returns the manifest without them. */
export async function archiveOverflow(lineage: Lineage): Promise<Manifest> {
  const { manifest } = lineage;
  const tokens = overflowOf(manifest);
  if (tokens.length === 0) return manifest;
  // Writers that race for one number store the same tokens here, so neither harms the other.
  const names = archiveNames({ version: manifest.version - KEPT_ANCESTORS + 1, token: tokens[0] });
  for (const name of names) await writeArchiveCopy(lineage, name, tokens);
  return { ...manifest, ancestry: manifest.ancestry.slice(0, KEPT_ANCESTORS) };
}

export async function writeArchiveCopy(
  { store, masterKey }: Lineage,
  name: string,
  tokens: string[],
): Promise<void> {
  await store.put(name, sealObject(masterKey, name, hexToBytes(tokens.join(''))));
}

/** The tokens in an archive or in its twin. Undefined if that copy is damaged or missing. */
export async function readArchiveCopy(
  { store, masterKey }: Lineage,
  name: string,
): Promise<string[] | undefined> {
  const sealed = await store.get(name, { mostBytes: MOST_ARCHIVE_BYTES });
  try {
    return sealed && splitTokens(bytesToHex(openObject(masterKey, name, sealed)));
  } catch (error) {
    if (error instanceof IntegrityError) return undefined;
    throw error;
  }
}

async function readArchive(lineage: Lineage, first: VersionMark): Promise<string[]> {
  const names = archiveNames(first);
  for (const name of names) {
    const tokens = await readArchiveCopy(lineage, name);
    if (tokens) return tokens;
  }
  throw new LostArchiveError(first);
}

/** The manifest's version and then its ancestors, as far back as `oldest` or as any is known. */
export async function* ancestors(
  lineage: Lineage,
  oldest: number,
  read: (lineage: Lineage, first: VersionMark) => Promise<string[]> = readArchive,
): AsyncGenerator<VersionMark> {
  const { manifest } = lineage;
  const last = Math.max(oldest, manifest.firstKnownVersion);
  let tokens = manifest.ancestry;
  let at = 0;
  for (let version = manifest.version; version >= last; version--) {
    if (at === tokens.length) {
      tokens = await read(lineage, { version: version + 1, token: tokens[at - 1] });
      at = 1;
    }
    yield { version, token: tokens[at++] };
  }
}

/** The tokens of the given versions, where they are known. */
export async function tokensAt(lineage: Lineage, versions: number[]): Promise<Map<number, string>> {
  const { firstKnownVersion } = lineage.manifest;
  const wanted = new Set(versions.filter((version) => version >= firstKnownVersion));
  const tokens = new Map<number, string>();
  const oldest = [...wanted].reduce((a, b) => Math.min(a, b), Infinity);
  for await (const { version, token } of ancestors(lineage, oldest)) {
    if (wanted.has(version)) tokens.set(version, token);
  }
  return tokens;
}
