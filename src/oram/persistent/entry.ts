/** The stored form of a log entry: a key check, a sealed header and a sealed body. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import { openInPlace, sealedInPlaceBytes, sealInPlace } from '../seal-in-place.js';
import type { Header } from './header.js';
import { decodeHeader, encodeHeader, HEADER_BYTES } from './stored-header.js';

const CHECK_BYTES = 8;
/** Where the body starts. */
export const HEAD_BYTES = CHECK_BYTES + HEADER_BYTES + SEAL_OVERHEAD;

/** An entry's body, in a buffer with room for the whole sealed entry. */
export class Body {
  readonly plain: Uint8Array;

  constructor(
    length: number,
    readonly buffer: Uint8Array = new Uint8Array(entryBytes(length)),
  ) {
    this.plain = buffer.subarray(HEAD_BYTES, HEAD_BYTES + length);
  }
}

/**
 * The entry was sealed under another key: a wrong key, unless the caller knows its own is right.
 */
export class ForeignEntryError extends IntegrityError {}

export function entryBytes(bodyBytes: number): number {
  return HEAD_BYTES + sealedInPlaceBytes(bodyBytes);
}

/** Seals and opens the entry of one name, under a key of its own. */
export class EntrySealer {
  readonly #sealer: Sealer;

  constructor(
    key: Uint8Array,
    private readonly check: Uint8Array,
    private readonly name: string,
  ) {
    this.#sealer = new Sealer(deriveKey(key, `oram/entry/${name}`));
  }

  static keyCheck(key: Uint8Array, prefix: string): Uint8Array {
    return deriveKey(key, `oram/check/${prefix}`).subarray(0, CHECK_BYTES);
  }

  /** Uses up `body`. It is never opened again: a request that timed out may still be sending it. */
  seal(header: Header, { buffer }: Body): Uint8Array {
    buffer.set(this.check);
    this.#sealer.seal(this.name, encodeHeader(header), buffer.subarray(CHECK_BYTES, HEAD_BYTES));
    sealInPlace(this.#sealer, this.#place(header), buffer.subarray(HEAD_BYTES), header.bodyBytes);
    return buffer;
  }

  openHeader(bytes: Uint8Array): Header {
    const ours = equalBytes(bytes.subarray(0, CHECK_BYTES), this.check);
    let text: Uint8Array;
    try {
      text = this.#sealer.open(this.name, bytes.subarray(CHECK_BYTES, HEAD_BYTES));
    } catch (error) {
      if (ours || bytes.length < HEAD_BYTES) throw error;
      throw new ForeignEntryError(`${this.name} was not sealed with this key`);
    }
    if (!ours) throw new IntegrityError(`${this.name} fails its check: it was altered`);
    return decodeHeader(text);
  }

  openBody(header: Header, bytes: Uint8Array): Body {
    if (bytes.length !== entryBytes(header.bodyBytes)) {
      throw new IntegrityError(`the object ${this.name} has the wrong size: it was cut or altered`);
    }
    // A store may hand back a Buffer, whose `slice` does not copy.
    const buffer = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    openInPlace(this.#sealer, this.#place(header), buffer.subarray(HEAD_BYTES), header.bodyBytes);
    return new Body(header.bodyBytes, buffer);
  }

  #place({ token }: Header): string {
    return `${this.name}@${token}`;
  }
}
