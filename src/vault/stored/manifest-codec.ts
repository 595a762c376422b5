/** A manifest's bytes: a clear header with the key slots, then a sealed, padded JSON body. */
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { NONCE_BYTES } from '../../crypto/aes.js';
import { MAX_KEY_SLOTS, KEY_SLOT_BYTES } from '../../crypto/key-slots.js';
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../../crypto/sealer.js';
import { InputError, IntegrityError } from '../../errors.js';
import { FORMAT, versionDigits } from '../manifest.js';
import type { Annex, Manifest, ManifestBody, Shelf } from '../manifest.js';
import { readFormat1, type Format1 } from './format-1.js';
import { ANNEX, paddedBytes, readFormat2, writeFormat2, type Format2 } from './format-2.js';

export const MANIFEST_PREFIX = 'manifests/';

const utf8 = new TextEncoder();
const MAGIC = utf8.encode('HUSHTABLE\n');
/**
 * The header's own format. It is still 1, so that older releases get as far as the body's number.
 */
const ENVELOPE = 1;
const SLOTS_AT = MAGIC.length + 2;

export function manifestName(version: number): string {
  return MANIFEST_PREFIX + versionDigits(version);
}

function headerBytes(slots: number): number {
  return SLOTS_AT + slots * KEY_SLOT_BYTES;
}

/** Where the body's random nonce lies. */
export function nonceRange({ keySlots: slots }: Manifest): { offset: number; length: number } {
  return { offset: headerBytes(slots.length), length: NONCE_BYTES };
}

/** JSON, padded with spaces to `size`. */
export function encodeJson(value: unknown, size?: number): Uint8Array {
  const json = utf8.encode(JSON.stringify(value));
  const bytes = new Uint8Array(size ?? json.length).fill(0x20);
  bytes.set(json);
  return bytes;
}

export function decodeJson(bytes: Uint8Array): unknown {
  return JSON.parse(new TextDecoder().decode(bytes));
}

export function encodeBody(body: ManifestBody, size: number): Uint8Array {
  return encodeJson(writeFormat2(body), size);
}

/** Fetches the shelf that a body names. */
export type ShelfReader = (annex: Annex) => Promise<Shelf>;

export async function decodeBody(bytes: Uint8Array, readShelf: ShelfReader): Promise<ManifestBody> {
  const stored = decodeJson(bytes) as { format: number };
  if (stored.format === 1) return readFormat1(stored as Format1);
  if (stored.format === 2) {
    const { shelf } = stored as Format2;
    return readFormat2(stored as Format2, shelf && (await readShelf(ANNEX.read(shelf))));
  }
  throw new InputError(
    `this vault has format ${stored.format}, and this release reads up to format ${FORMAT}: upgrade hushtable`,
  );
}

/** The size of the stored object. */
export function manifestBytes(manifest: Manifest): number {
  return headerBytes(manifest.keySlots.length) + paddedBytes(manifest) + SEAL_OVERHEAD;
}

function sealing(masterKey: Uint8Array, version: number, header: Uint8Array): [Sealer, string] {
  const name = manifestName(version);
  return [new Sealer(deriveKey(masterKey, name)), `${name}#${bytesToHex(sha256(header))}`];
}

export function sealManifest(manifest: Manifest, masterKey: Uint8Array): Uint8Array {
  const { keySlots: slots, version } = manifest;
  const out = new Uint8Array(manifestBytes(manifest));
  const header = out.subarray(0, headerBytes(slots.length));
  header.set([...MAGIC, ENVELOPE, slots.length]);
  slots.forEach((slot, i) => header.set(slot, headerBytes(i)));
  const body = encodeBody(manifest, out.length - header.length - SEAL_OVERHEAD);
  const [sealer, place] = sealing(masterKey, version, header);
  sealer.seal(place, body, out.subarray(header.length));
  return out;
}

/** The key slots, which are not yet authenticated. */
export function readKeySlots(data: Uint8Array, version: number): Uint8Array[] {
  const name = manifestName(version);
  const [envelope, count] = data.subarray(MAGIC.length);
  const marked = MAGIC.every((byte, i) => data[i] === byte);
  if (marked && envelope > ENVELOPE) {
    throw new IntegrityError(
      `${name} claims format ${envelope}: either a newer hushtable wrote it, or it was altered`,
    );
  }
  if (!marked || !(count >= 1 && count <= MAX_KEY_SLOTS) || data.length < headerBytes(count)) {
    throw new IntegrityError(`${name} is not a whole manifest: it was cut or altered`);
  }
  return Array.from({ length: count }, (_, i) =>
    Uint8Array.from(data.subarray(headerBytes(i), headerBytes(i + 1))),
  );
}

export async function openManifest(
  data: Uint8Array,
  version: number,
  masterKey: Uint8Array,
  readShelf: ShelfReader,
): Promise<Manifest> {
  const slots = readKeySlots(data, version);
  const header = data.subarray(0, headerBytes(slots.length));
  const [sealer, place] = sealing(masterKey, version, header);
  return {
    ...(await decodeBody(sealer.open(place, data.subarray(header.length)), readShelf)),
    keySlots: slots,
  };
}
